// A reload that a poll asks for would cancel a link that was just followed, or a form just sent.
// It is put off: the poll goes on, and asks again if the page is still here.

const MAX_LEAVING_MS = 10_000; // a download leaves the page where it is
let leftAtMs = -Infinity;

addEventListener("beforeunload", (event) => {
  leftAtMs = event.timeStamp;
});
document.addEventListener("htmx:beforeOnLoad", (event) => {
  const { xhr } = /** @type {CustomEvent<{ xhr: XMLHttpRequest }>} */ (event).detail;
  const leaving = event.timeStamp - leftAtMs < MAX_LEAVING_MS;
  if (leaving && xhr.getResponseHeader("HX-Refresh")) event.preventDefault();
});
