// A double click sends a form once.

const AGAIN_AFTER_MS = 10_000; // a reply that is a download, or none, leaves the page where it is
let sent = new WeakMap();

addEventListener("submit", (event) => {
  if (event.defaultPrevented || event.target.getAttribute("method") !== "post") return;
  if (event.timeStamp - sent.get(event.target) < AGAIN_AFTER_MS) event.preventDefault();
  else sent.set(event.target, event.timeStamp);
});
addEventListener("pageshow", () => (sent = new WeakMap()));
