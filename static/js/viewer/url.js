// The URL holds the view.

// Browsers refuse a page that rewrites its URL as often as a held key repeats.
const LEAST_PAUSE_MS = 350;
let pending = null;
let resting = false;

function write() {
  resting = Boolean(pending);
  if (!pending) return;
  const query = { ...Object.fromEntries(new URLSearchParams(location.search)), ...pending };
  const search = `?${new URLSearchParams(query)}`;
  if (search !== location.search) history.replaceState(null, "", search);
  pending = null;
  setTimeout(write, LEAST_PAUSE_MS);
}

export function keepInUrl(view) {
  pending = view;
  if (!resting) write();
}

/** The start that the URL holds, or null. */
export function startInUrl() {
  const startS = Number.parseFloat(new URLSearchParams(location.search).get("at"));
  return Number.isFinite(startS) ? startS : null;
}
