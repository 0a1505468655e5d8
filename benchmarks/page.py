"""How soon the page redraws when a slider moves, in headless Chromium. Usage: python benchmarks/page.py

Each time runs from a key press on the slider to the frame after the curves' numbers have changed. The round trip is a
press on a button whose answer is only a line of text.
"""

import statistics
import sys
import tempfile
from pathlib import Path

import flopy_pumptest as pt

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from browser import SOURCE, Visitor, started_browser
from support import SHARED, case

MOVES = 15
# `begin` acts, and the clock stops at the second frame after `model` next changes.
TIMED = """(element) => new Promise((resolve) => {{
    const signal = {signal}, begun = performance.now();
    const stop = () => {{
        signal.disconnect(stop);
        requestAnimationFrame(() => requestAnimationFrame(() => resolve(performance.now() - begun)));
    }};
    signal.connect(stop);
    {begin};
}})"""
SAID = "[...Bokeh.documents[0].all_models].find((each) => each.css_classes?.includes('said')).properties.text.change"


def timings(browser, site):
    with pt.explore(site) as page:
        user, moves, trips = Visitor(browser, page.url), [], []
        handle = user.parameter("Transmissivity").locator(".noUi-handle")
        # The process that fits is still loading its libraries.
        user.page.wait_for_timeout(6000)
        for i in range(MOVES):
            key = f"element.dispatchEvent(new KeyboardEvent('keydown', {{key: 'Arrow{'Left' if i % 2 else 'Right'}'}}))"
            moves.append(
                handle.evaluate(TIMED.format(signal=SOURCE.format("curves") + ".properties.data.change", begin=key))
            )
            user.page.wait_for_timeout(700)
        for i in range(MOVES):
            # A name that is refused changes nothing but the message.
            user.page.locator(".file-name input").fill(f"/{i}")
            user.page.keyboard.press("Tab")
            user.page.wait_for_timeout(300)
            save = user.page.get_by_role("button", name="Save site")
            trips.append(save.evaluate(TIMED.format(signal=SAID, begin="element.click()")))
        user.page.close()
    return statistics.median(moves), statistics.median(trips)


def main():
    with tempfile.TemporaryDirectory() as folder, started_browser() as browser:
        pt.save(case("dalem", {"model": "hantush_jacob"})[0], Path(folder, "dalem.toml"))
        for name, site in (("Dalem", Path(folder, "dalem.toml")), ("Cape Cod", SHARED / "cases/cape_cod/site.toml")):
            move, trip = timings(browser, site)
            print(f"{name}: a slider redraws in {move:.0f} ms; a round trip takes {trip:.0f} ms")


if __name__ == "__main__":
    main()
