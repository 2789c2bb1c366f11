"""A page's serious axe-core findings in light and dark, and whether it fits two screens."""

from axe_playwright_python.sync_playwright import Axe

LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 768, "height": 1024}
# No other rule can tell dark from light.
BY_COLOUR = {"runOnly": ["color-contrast", "link-in-text-block"]}


def faults(page):
    found = []
    for scheme, size, rules in (("light", LAPTOP, {}), ("dark", TABLET, BY_COLOUR)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        report = Axe().run(page, options={"resultTypes": ["violations"], **rules}).response
        found += [
            f"{page.url}, {scheme}: {rule['id']} at {node['target']}: {node['failureSummary']}"
            for rule in report["violations"]
            if rule["impact"] in ("serious", "critical")
            for node in rule["nodes"][:3]
        ]
        if not fits(page):
            found.append(f"{page.url} is wider than {size['width']} px")
    page.emulate_media(color_scheme="light")
    page.set_viewport_size(LAPTOP)
    return found


def fits(page):
    """Plots take a moment to follow a window that has become narrower."""
    return page.evaluate("""async () => {
      const fits = () => document.documentElement.scrollWidth <= innerWidth;
      let frames = document.querySelector(".js-plotly-plot") ? 600 : 0;
      while (frames-- && !fits()) await new Promise(requestAnimationFrame);
      return fits();
    }""")
