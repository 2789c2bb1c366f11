// Signing in again without leaving the page, so that nothing which waits to be saved is lost.

import { csrfToken, session } from "./api.js";
import { tell } from "./page.js";

const ABANDONED_MS = 60_000;
let dialog = null;

/** Resolves to what went wrong, if anything did. */
async function signIn(form) {
  const body = new URLSearchParams(new FormData(form));
  try {
    await fetch(form.action); // gives a CSRF cookie if the browser has lost it
    const response = await fetch(form.action, { method: "POST", body, headers: { "X-CSRFToken": csrfToken() }, redirect: "manual" });
    if (response.type === "opaqueredirect") return null;
    if (response.ok) return "That password is wrong, or this account may no longer sign in.";
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    return page.querySelector("main .card p")?.textContent ?? `The server answered ${response.status}.`;
  } catch {
    return "The server cannot be reached.";
  }
}

function showUnsaved() {
  if (dialog) dialog.querySelector("[data-unsaved]").hidden = !session.unsaved;
}

/** With `cover`, the page is hidden and the dialog cannot be dismissed. */
export function askToSignIn({ cover }, onSignedIn) {
  if (dialog) return;
  const own = (dialog = document.querySelector("#signed-out").content.firstElementChild.cloneNode(true));
  const form = own.querySelector("form");
  own.classList.toggle("covers", cover);
  own.querySelector(cover ? "[data-cancel]" : "[data-covered]").hidden = true;
  own.querySelector("[data-cancel]").addEventListener("click", stopAsking);
  own.addEventListener("close", () => own === dialog && (cover ? own.showModal() : stopAsking()));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const failure = await signIn(form);
    form.elements.password.value = "";
    tell(own.querySelector("[data-failure]"), failure);
    if (!failure) onSignedIn();
  });
  // A dialog that someone walked away from must not stay in front of the beds.
  if (!cover) setTimeout(() => own === dialog && stopAsking(), ABANDONED_MS);
  showUnsaved();
  document.body.append(own);
  own.showModal();
}

export function stopAsking() {
  const own = dialog;
  dialog = null;
  own?.close();
  own?.remove();
}

session.addEventListener("unsaved", showUnsaved);
// Signing in changes the token, and a form that was half filled in before must still work.
addEventListener("submit", ({ target }) => {
  if (target.elements.csrfmiddlewaretoken) target.elements.csrfmiddlewaretoken.value = csrfToken();
}, { capture: true });
