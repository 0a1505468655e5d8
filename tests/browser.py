"""The page in real headless Chromium."""

import contextlib
import shutil

# Without these Chromium tries to reach its maker's servers.
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_FIGURE = "[...Bokeh.index.all_views()].find((each) => each.model.type == 'Figure' && each.el.isConnected)"
SOURCE = _FIGURE + "?.model.renderers.map((each) => each.data_source).find((each) => each.name == '{}')"
# Where a point of the plot's data lies in the window.
_PLACE = f"""([x, y]) => {{
    const view = {_FIGURE};
    const box = view.canvas_view.el.getBoundingClientRect();
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
}}"""


def chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextlib.contextmanager
def started_browser():
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as driver,
        contextlib.closing(driver.chromium.launch(executable_path=chromium(), args=_OFFLINE)) as browser,
    ):
        yield browser


class Visitor:
    """What a user does. `faults` are the page's script errors, and `asked` the addresses that it loaded."""

    def __init__(self, browser, url, width=1400, height=900):
        self.page, self.faults, self.asked = browser.new_page(viewport={"width": width, "height": height}), [], []
        self.page.set_default_timeout(90_000)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("request", lambda request: self.asked.append(request.url))
        self.page.goto(url)
        self.page.locator("h1").wait_for()

    def press(self, label, then=None):
        self.page.get_by_role("button", name=label, exact=True).click()
        if then:
            self.sees(then)

    def sees(self, words, within="said"):
        self.page.locator(f".{within}").get_by_text(words).first.wait_for()

    def enter(self, label, value, within=None):
        entry = (within or self.page).get_by_label(label, exact=True)
        entry.fill(str(value))
        entry.press("Tab")

    def choose(self, label, option, within=None):
        (within or self.page).get_by_label(label, exact=True).select_option(label=option)

    def parameter(self, words):
        return self.page.locator(".parameter", has_text=words).first

    def data(self, source, column):
        return self.page.evaluate(f"Array.from({SOURCE.format(source)}.data['{column}'])")

    @contextlib.contextmanager
    def redrawing(self, source, column):
        """Wait, at the end, until a column of the plot has changed."""
        now = f"JSON.stringify(Array.from({SOURCE.format(source)}?.data['{column}'] ?? []))"
        before = self.page.evaluate(now)
        yield
        self.page.wait_for_function(f"(before) => {now} != before", arg=before)

    def place(self, x, y):
        self.page.locator(".plot").first.wait_for()
        self.page.wait_for_timeout(300)
        return self.page.evaluate(_PLACE, [x, y])

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def slide(self, words, pixels):
        box = self.parameter(words).locator(".noUi-handle").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        with self.redrawing("curves", "ys"):
            self.drag((x, y), (x + pixels, y))
