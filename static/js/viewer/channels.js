// The dialog for hiding and reordering channels, own montages, and screen calibration.

import { element } from "../page.js";
import { inOrder } from "./settings.js";

const CARD_MM = 85.6;

export function channelsDialog(dialog, viewer) {
  const { settings } = viewer;
  const [list, form, slider] = ["ol", ".own-montage", "[name=calibration]"].map((part) => dialog.querySelector(part));

  function fillList(focused) {
    const { hidden } = settings.arrangement;
    const order = inOrder(viewer.loadedTraces, settings.arrangement).map(({ name }) => name);
    const change = (changed, label) => {
      settings.arrangement = { order, hidden, ...changed };
      fillList(label);
    };
    list.replaceChildren(...order.map((name, at) => {
      const shown = !hidden.includes(name);
      const box = element("input", { type: "checkbox", checked: shown, ariaLabel: `Show ${name}` });
      box.disabled = shown && order.every((other) => other === name || hidden.includes(other));
      box.onchange = () => change({ hidden: shown ? [...hidden, name] : hidden.filter((other) => other !== name) }, box.ariaLabel);
      const mover = (by, text, direction) => {
        const button = element("button", { textContent: text, ariaLabel: `Move ${name} ${direction}` });
        button.onclick = () => change({ order: order.toSpliced(at, 1).toSpliced(Math.max(0, at + by), 0, name) }, button.ariaLabel);
        return button;
      };
      return element("li", {}, element("label", {}, box, ` ${name}`), mover(-1, "↑", "up"), mover(1, "↓", "down"));
    }));
    [...list.querySelectorAll("input, button")].find(({ ariaLabel }) => ariaLabel === focused)?.focus();
  }

  const showRuler = () => (dialog.querySelector(".ruler").style.width = `${CARD_MM * settings.pxPerMm}px`);
  slider.addEventListener("input", () => {
    settings.pxPerMm = slider.value;
    showRuler();
  });
  dialog.querySelector("[data-do=reset]").addEventListener("click", () => {
    settings.arrangement = {};
    fillList();
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    settings.saveMontage(form.elements.name.value.trim(), form.elements.pairs.value.trim());
    dialog.close();
  });

  return function open() {
    const { montage, channels } = settings.all;
    form.elements.name.value = channels ? montage.replace(/^own:/, "") : "";
    form.elements.pairs.value = channels;
    slider.value = settings.pxPerMm;
    showRuler();
    fillList();
    viewer.otherSignals.fillControls(dialog.querySelector("ul"));
    dialog.showModal();
  };
}
