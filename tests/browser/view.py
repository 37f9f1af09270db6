"""One view of a widget in a page, as a user handles it."""

import re

import numpy as np
from playwright.sync_api import expect

from . import traffic

# A view that has just entered the page learns its size in one frame, and draws in the next.
_TWO_FRAMES = """async () => {
  await new Promise(requestAnimationFrame);
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
}"""
_PIXELS = """(canvas, places) => {
  const ratio = canvas.width / canvas.clientWidth;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return places.map(([x, y]) => {
    const at = 4 * (Math.floor(y * ratio) * canvas.width + Math.floor(x * ratio));
    return [...data.slice(at, at + 3)];
  });
}"""


class View:
    def __init__(self, page, index=0):
        self.page = page
        self.root = page.locator(".cohot").nth(index)
        self.status = self.root.get_by_role("status")
        self.tooltip = self.root.get_by_role("tooltip")

    def settle(self, picture=None):
        """Wait until all that was asked for is painted; with `picture`, that very one."""
        if picture is not None:
            expect(self.root).to_have_attribute("data-picture", str(picture))
        self.root.wait_for()
        while True:
            traffic.wait_until_quiet(self.page)
            self.page.evaluate(_TWO_FRAMES)
            if traffic.is_quiet(self.page):  # Drawing may ask for more.
                break
        expect(self.root).to_have_attribute("data-state", re.compile("done|error|stopped"))
        return self

    def unfold(self):
        """Open More, if there is one and it is shut."""
        more = self.root.get_by_role("button", name="More", exact=True, expanded=False)
        if more.count():
            more.click()
            self.page.evaluate(_TWO_FRAMES)
        return self

    def find(self, role, name):
        """A control. If it is out of sight, More is opened first."""
        control = self.root.get_by_role(role, name=name)
        if not control.count():
            self.unfold()
        return control

    def controls(self, within=None):
        """How many things that can be operated are in sight."""
        operable = ":is(button, input, select, summary, a[href], [tabindex='0']):visible"
        return (within or self.root).locator(operable).count()

    def slider(self, name):
        return self.find("slider", name)

    def field(self, name):
        return self.find("spinbutton", name)

    def button(self, name):
        return self.find("button", name)

    def export(self, name):
        """An entry of the Export menu, which is opened."""
        menu = self.root.get_by_role("group", name="Exports")
        if not menu.is_visible():
            self.root.get_by_role("button", name="Export", exact=True).click()
        return menu.get_by_role("button", name=name)

    def slide(self, name, share):
        """Move a slider to this share of its length."""
        slider = self.slider(name)
        low, high, step = (float(slider.get_attribute(a) or 1) for a in ("min", "max", "step"))
        slider.fill(f"{low + step * round(share * (high - low) / step):g}")
        return self.settle()

    def type(self, name, value):
        self.field(name).fill(str(value))
        self.field(name).press("Enter")
        return self.settle()

    def choose(self, name, value):
        self.find("combobox", name).select_option(value)
        return self.settle()

    def press(self, name):
        self.button(name).click()
        return self.settle()

    def download(self, kind):
        """The bytes of a download, such as "CSV"."""
        with self.page.expect_download() as started:
            self.export(kind).click()
        return started.value.path().read_bytes()

    def map(self, side):
        return self.root.locator(".cohot-map").nth(side)

    def caption(self, side):
        return self.root.locator(".cohot-caption").nth(side)

    def image(self, side=0):
        return self.map(side).evaluate("(canvas) => canvas.toDataURL()")

    def edges(self, side=0):
        """The data coordinates of the map's left, right, bottom and top."""
        return np.array(self.map(side).get_attribute("data-edges").split(), float)

    def on_canvas(self, side, points):
        left, top, width, height = map(float, self.map(side).get_attribute("data-box").split())
        x0, x1, y0, y1 = self.edges(side)
        shares = (np.array(points, float) - [x0, y1]) / [x1 - x0, y0 - y1]
        return shares * [width, height] + [left, top]

    def on_page(self, side, points):
        self.map(side).scroll_into_view_if_needed()
        box = self.map(side).bounding_box()
        return self.on_canvas(side, points) + np.array([box["x"], box["y"]])

    def colours(self, side, points):
        """The (n, 3) colours painted at these data coordinates."""
        return np.array(self.map(side).evaluate(_PIXELS, self.on_canvas(side, points).tolist()))

    def hover(self, side, point):
        self.page.mouse.move(*self.on_page(side, point))

    def drag(self, side, path):
        first, *rest = self.on_page(side, path)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for place in rest:
            self.page.mouse.move(*place)
        self.page.mouse.up()
        return self.settle()

    def table(self):
        """The rows of the sets' table: name to the numbers in it, as shares."""
        rows = self.root.locator(".cohot-sets tbody tr").all()
        return {row.locator("th").inner_text(): shares(row.inner_text()) for row in rows}


def shares(text):
    return [float(number) / 100 for number in re.findall(r"([\d.]+)%", text)]
