// One table of keys drives both the keyboard and the list that "?" shows.

export class Keys {
  #bindings = new Map();

  constructor(dialog) {
    this.dialog = dialog;
    addEventListener("keydown", (event) => this.#press(event));
  }

  /** `actions` maps `KeyboardEvent.key` to a function. A held key repeats only if `repeats`. */
  add(shown, description, actions, repeats = true) {
    for (const [key, action] of Object.entries(actions)) this.#bindings.set(key.toLowerCase(), { action, repeats });
    const [term, text] = [document.createElement("dt"), document.createElement("dd")];
    term.textContent = shown;
    text.textContent = description;
    this.dialog.querySelector("dl").append(term, text);
  }

  /** Buttons and links with `data-key` are pressed by that key. */
  addButtons(root) {
    for (const button of root.querySelectorAll("[data-key]")) {
      const { key } = button.dataset;
      this.add(key.toUpperCase(), button.dataset.help ?? button.firstChild.textContent.trim(), { [key]: () => button.click() }, false);
    }
  }

  #press(event) {
    // AltGr, which many keyboards need for brackets, arrives as Ctrl and Alt together.
    const shortcut = event.metaKey || (event.ctrlKey !== event.altKey && !"[]".includes(event.key));
    // A field of a dialog that has just closed keeps the focus for a moment.
    const typing = event.target.matches?.(":is(input:not([type=checkbox]), textarea, select):not(dialog *)");
    const binding = this.#bindings.get(event.key.toLowerCase());
    const presses = event.key === " " && event.target.matches?.("button, input, summary");
    if (shortcut || typing || presses || !binding || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    if (binding.repeats || !event.repeat) binding.action(event);
  }
}
