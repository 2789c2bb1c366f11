// Calls to our own REST API, signed by the session.

const meta = (name) => document.querySelector(`meta[name="${name}"]`).content;

/** The cookie is newer than the page after someone has signed in again. */
export const csrfToken = () => document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1] ?? meta("csrf-token");

/**
 * Whose page this is, and how many of their requests wait to be saved. Its events: "refused" when
 * the server no longer knows them, "resumed" when it does, and "unsaved" when that count changes.
 */
export const session = Object.assign(new EventTarget(), { user: Number(meta("user")), unsaved: 0 });

export class ApiError extends Error {
  constructor(message, status, reply = null) {
    super(message);
    this.status = status;
    this.reply = reply;
  }

  /** Whether the same request may succeed later. */
  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

function messagesIn(reply) {
  return typeof reply === "string" ? [reply] : Object.values(reply ?? {}).flatMap(messagesIn);
}

export async function send(method, path, body, options = {}) {
  const binary = body instanceof Blob;
  let response, text;
  try {
    response = await fetch(`/api/v1/${path}`, {
      ...options,
      method,
      headers: {
        ...options.headers,
        "X-CSRFToken": csrfToken(),
        "X-User": session.user,
        "Content-Type": binary ? "application/octet-stream" : "application/json",
      },
      body: binary ? body : JSON.stringify(body),
    });
    text = await response.text();
  } catch {
    throw new ApiError("The server cannot be reached.", 0);
  }
  const reply = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : null;
  if (response.ok) return reply;
  if (response.status === 401) {
    session.dispatchEvent(new CustomEvent("refused", { detail: { background: "X-Background" in (options.headers ?? {}) } }));
    throw new ApiError("You are signed out.", 401);
  }
  throw new ApiError(messagesIn(reply).join(" ") || `The server answered ${response.status}.`, response.status, reply);
}

export function get(path, query = {}, options = {}) {
  return send("GET", `${path}?${new URLSearchParams(query)}`.replace(/\?$/, ""), undefined, options);
}

/** Every row of a paged list. */
export async function getAll(path, query = {}, options = {}) {
  const rows = [];
  for (let more = true; more; ) {
    const page = await get(path, { ...query, limit: 1000, offset: rows.length }, options);
    rows.push(...page.results);
    more = page.next !== null;
  }
  return rows;
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function countUnsaved(by) {
  session.unsaved += by;
  session.dispatchEvent(new Event("unsaved"));
}

/** A pause that signing in again cuts short. */
function pauseUnlessResumed(ms) {
  return new Promise((resolve) => {
    session.addEventListener("resumed", resolve, { once: true, signal: AbortSignal.timeout(ms) });
    setTimeout(resolve, ms);
  });
}

/** Repeat a request until it succeeds or is refused. `onFailure` hears of each failed try. */
export async function persistently(request, onFailure) {
  countUnsaved(1);
  try {
    for (let wait = 500; ; wait = Math.min(2 * wait, 8000)) {
      try {
        return await request();
      } catch (error) {
        if (!error.passing && error.status !== 401) throw error;
        onFailure(error);
        await pauseUnlessResumed(wait);
      }
    }
  } finally {
    countUnsaved(-1);
  }
}

/** Marks a request that no person made, and gives it up if it hangs. */
export const inBackground = () => ({ headers: { "X-Background": "1" }, signal: AbortSignal.timeout(10_000) });

/**
 * Poll until `hear(reply, error)` returns false. One request at a time, so a slow server is not swamped.
 * `path` can be a function that gives each request's.
 */
export async function keepAsking(path, everyMs, hear, { firstMs = 0 } = {}) {
  for (let waitMs = firstMs; ; ) {
    await pause(waitMs);
    const began = performance.now();
    const outcome = await send("GET", typeof path === "function" ? path() : path, undefined, inBackground()).then((reply) => [reply, null], (error) => [null, error]);
    if ((await hear(...outcome)) === false) return;
    waitMs = Math.max(everyMs / 4, everyMs - (performance.now() - began));
  }
}
