"""The page in real headless Chromium, as a user works it."""

import functools
import http.server
import json
import shutil
import signal
import subprocess
import sys
import threading

import pandas as pd
import psutil
import pytest
from browser import Visitor, started_browser
from support import EXAMPLES, posix_only, pumptest

import flopy_pumptest as pt
from flopy_pumptest._report.digits import with_interval

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser(chromium):
    with started_browser() as started:
        yield started


def milliseconds(moment):
    return pd.Timestamp(moment).timestamp() * 1000


@posix_only
def test_from_two_logger_files_to_a_saved_site_and_a_report(browser, mf6, tmp_path):
    command = [sys.executable, "-m", "flopy_pumptest", "explore", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            user = Visitor(browser, url := server.stdout.readline().strip())
            on_the_page = work_through_a_test(user)
            family = psutil.Process(server.pid).children(recursive=True)
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
    assert not psutil.wait_procs(family, 5)[1]
    assert user.faults == []
    assert [address for address in user.asked if not address.startswith((url, "data:", "blob:"))] == []

    assert sorted(path.name for path in tmp_path.iterdir()) == ["air.csv", "site-fit", "site.toml", "well.csv"]
    site = pt.load(tmp_path / "site.toml")
    assert (str(site.tests[0].start), site.tests[0].rates["PW"]) == ("2024-03-11 09:00:00", ((0, 6), (2160, 0)))
    assert len(site.tests[0].windows["OW"]) == 2
    again = json.loads(pumptest("fit", "site.toml", "--json", "--out", "again", cwd=tmp_path).stdout)
    saved = pt.load_result(tmp_path / "site-fit")
    assert again["parameters"] == saved.to_dict()["parameters"]
    assert "outside_windows" in set(saved.findings["code"])
    # The record was made with 400 m²/d.
    assert again["parameters"]["T"]["value"] * 1440 == pytest.approx(400, rel=0.02)
    estimate = again["parameters"]["T"]
    assert "\t".join(with_interval(estimate["value"], estimate["low"], estimate["high"])) in on_the_page.replace(
        "m²/min\t", ""
    )


def work_through_a_test(user):
    page = user.page
    page.locator("input[type=file]").set_input_files([EXAMPLES / "logger/well.csv", EXAMPLES / "logger/air.csv"])
    user.sees("as pressure in kPa", "file")
    user.enter("Well", "OW", page.locator(".file").first)
    page.wait_for_function("() => [...Bokeh.documents[0].all_models].some((m) => m.disabled && m.value == 'OW')")
    user.press("Make the site", then="Mark the start of the test")
    # The clicks miss by some minutes, as any would at this scale.
    for mark, moment in (("start", "2024-03-11 09:12:00"), ("stop", "2024-03-12 20:45:00")):
        page.mouse.click(*user.place(milliseconds(moment), -0.1))
        user.sees(f"The {mark} is marked")
        # Sooner, the next would be half of a double click.
        page.wait_for_timeout(500)
    user.choose("Unit of rate", "L/s")
    user.enter("Rate (L/s)", 6)
    user.enter("x (m)", 30, page.locator(".well").nth(1))
    page.get_by_text("Estimate a background trend").click()
    user.press("Make the site")

    user.sees_curves(1, "LogScale")
    # Undo leads back to the files, with all that was entered.
    user.press("Undo")
    user.press("Make the site")
    user.sees_curves(1, "LogScale")
    before = user.data("curves", "ys")[0][-20]
    user.slide("Transmissivity", 25)
    assert user.data("curves", "ys")[0][-20] < before
    user.press("Fit", then="Fitted")
    first = page.locator(".estimates table").inner_text()
    with user.redrawing("readings", "colour"):
        user.drag(user.place(20, 0.4), user.place(60, 0.1))
    user.sees("The curves are not a fit", "estimates")
    user.press("Fit", then="Fitted")
    user.sees("left out", "findings")
    assert page.locator(".estimates table").inner_text() != first
    user.press("Save site", then="pumptest fit site.toml")
    user.press("Save report", then="report.html")
    with page.context.expect_page() as opened:
        page.get_by_text("Open the report").click()
    opened.value.get_by_text("Transmissivity").first.wait_for()
    return page.locator(".estimates table").inner_text()


def test_a_notebook_shows_the_page_in_a_frame(browser, tmp_path):
    with pt.explore(pt.load(EXAMPLES / "batu/site.toml")) as explorer:
        (tmp_path / "index.html").write_text(explorer._repr_html_())
        handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
        with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as notebook:
            threading.Thread(target=notebook.serve_forever, daemon=True).start()
            page = browser.new_page()
            page.goto(f"http://localhost:{notebook.server_port}/")
            page.frame_locator("iframe").locator(".parameter").first.wait_for(timeout=90_000)
            assert "Batu" in page.frame_locator("iframe").locator("h1").inner_text()
            notebook.shutdown()


def test_models_views_stopping_undo_and_text_that_stays_text(browser, tmp_path):
    folder = shutil.copytree(EXAMPLES / "cooper", tmp_path / "cooper")
    name = "<img src=x onerror=\\\"throw 'run'\\\"> $$a$$"
    original = (folder / "site.toml").read_text().replace("Cooper's leaky", name).replace("PW", '"<b>P</b>"')
    (folder / "site.toml").write_text(original)
    with pt.explore(folder / "site.toml") as explorer:
        user = Visitor(browser, explorer.url)
        page = user.page
        assert page.locator("h1").inner_text().startswith("<img src=x onerror")
        user.press("Compare models", then="Comparing")
        user.press("Stop", then="Stopped")
        page.get_by_label("Skin", exact=True).click()
        user.sees("needs the radius of <b>P</b>")
        with user.redrawing("curves", "ys"):
            user.choose("Model", "Confined (Theis)")
        page.get_by_label("A river", exact=True).click()
        user.parameter("Distance").wait_for()
        assert (explorer.site.aquifer.model, explorer.site.boundaries[0].kind) == ("theis", "river")
        for view, scale in (("Linear", "LinearScale"), ("Semi-log", "LogScale"), ("Raw and corrected", "LinearScale")):
            user.press(view)
            user.sees_curves(3, scale)
        user.press("Recovery")
        page.get_by_text("no readings after the pump stops").wait_for()
        user.press("Save site", then="site.toml is there already")
        user.press("Cancel")
        user.press("Undo")
        page.locator(".parameter", has_text="Distance").wait_for(state="detached")
        user.press("Undo")
        user.parameter("resistance").wait_for()
        assert (folder / "site.toml").read_text() == original
        assert page.locator("img, b").count() == 0
    assert user.faults == []
