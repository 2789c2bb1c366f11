// Only changed channels are sent: a few tables of 256 rows have more fields than a request may.

document.addEventListener(
  "formdata",
  (event) => {
    const { formData } = /** @type {FormDataEvent} */ (event);
    for (const row of document.querySelectorAll("#channel-choices tbody tr")) {
      const [type, bad] = [row.querySelector("select"), row.querySelector("input")];
      if (!(row instanceof HTMLElement && type && bad)) continue;
      if (type.value === row.dataset.type && String(bad.checked) === row.dataset.bad) {
        formData.delete(type.name);
        formData.delete(bad.name);
      }
    }
  },
  { capture: true },
);
