"""The figures of a fit's report show the site as it is, and no label in them is cut or covered."""

import numpy as np
import pytest
from legible import drawn_labels, faults_of
from matplotlib.figure import Figure
from scipy.special import exp1
from support import SHARED, example, site, twin

import flopy_pumptest as pt
from flopy_pumptest._report import many_wells, pages, placing
from flopy_pumptest._report.history import history_blocks
from flopy_pumptest._report.inputs import series_table
from flopy_pumptest._report.labels import well_labels
from flopy_pumptest._report.plan import plan_blocks
from flopy_pumptest._report.screens import screen_blocks
from flopy_pumptest._report.traces import traces_of

THEIS = {"model": "theis", "T": 200, "S": 1e-4}


def fitted(truth, noise=0.002, **sections):
    aquifer = {key: value for key, value in truth.aquifer.to_dict().items() if key not in ("T", "S")}
    return pt.fit(twin(truth, noise, aquifer=aquifer, **sections), "analytic", errors="independent")


def spiral(count, name="W{}", **keys):
    places = [(5 + 3 * i) * np.exp(1j * i) for i in range(count)]
    return {"PW": {"x": 0, "y": 0}} | {name.format(i): {"x": z.real, "y": z.imag, **keys} for i, z in enumerate(places)}


def with_long_names():
    wells = spiral(8, "Observation piezometer {} of the northern wellfield", screen=[-14, -16])
    river = {"kind": "river", "distance": 900, "azimuth": 70, "name": "The old mill race below the weir"}
    test = {"name": "Constant-rate test of the northern wellfield, second attempt"}
    return fitted(site(THEIS | {"top": -10, "bottom": -30, "kz_kr": 0.2}, wells, test=test, boundaries=[river]))


def cape_cod():
    if not (file := SHARED / "cases/cape_cod/site.toml").exists():
        pytest.skip("the published cases are not here")
    return pt.fit(file, "analytic", errors="independent")


FITS = {
    name: lambda name=name: pt.fit(example(name), "analytic") for name in ("cooper", "step_test", "slug", "double_test")
} | {"cape_cod": cape_cod, "long names": with_long_names}


@pytest.mark.parametrize("name", FITS)
@pytest.mark.slow
def test_no_label_is_cut_or_covered(name):
    figures = pages.page(FITS[name]()).figures()
    assert {name: faults for name, figure in figures.items() if (faults := faults_of(figure))} == {}


def test_that_check_finds_what_is_cut_or_covered():
    figure = Figure()
    for x, text in ((0.5, "first"), (0.51, "second"), (0.99, "third")):
        figure.text(x, 0.5, text)
    assert faults_of(figure) == ["cut: third", "overlap: first and second"]


def test_names_are_spread_no_further_than_they_must_be():
    places = placing.spread(np.array([5.0, 0.0, 5.0, 9.9, 0.1]), 1.0, 0.0, 10.0)
    np.testing.assert_allclose(places, [4.5, 0.0, 5.5, 9.9, 1.0])


def test_wells_whose_names_shorten_alike_stay_apart():
    labels = well_labels(site(THEIS, spiral(12, "Observation piezometer {} of the northern wellfield")))
    assert len(set(labels.values())) == 13
    assert labels["PW"] == "PW"


@pytest.mark.slow
def test_the_plan_is_to_scale_and_puts_a_boundary_at_its_azimuth():
    wells = {name: {"x": 5e5 + well["x"], "y": 6e6 + well["y"]} for name, well in spiral(25).items()}
    (block,) = plan_blocks(fitted(site(THEIS, wells, boundaries=[{"kind": "river", "distance": 90, "azimuth": 30}])))
    (axes,) = block.figure.axes
    east, north = next(line for line in axes.lines if line.get_label() == "river").get_data()
    np.testing.assert_allclose(east * np.sin(np.radians(30)) + north * np.cos(np.radians(30)), 90)
    assert np.ptp(axes.get_xlim()) / axes.bbox.width == pytest.approx(np.ptp(axes.get_ylim()) / axes.bbox.height)
    assert set(wells) <= {text for text, _ in drawn_labels(block.figure).values()}
    assert faults_of(block.figure) == []


@pytest.mark.slow
def test_a_boundary_that_the_readings_do_not_place_is_not_drawn():
    far = {"kind": "barrier", "distance": {"start": 1e5, "min": 5e4}, "azimuth": 0}
    plan, remark = plan_blocks(fitted(site(THEIS), boundaries=[far]))
    assert "lie on one line" in plan.text
    assert remark.text.endswith("where they lie: barrier.")


def test_a_section_shows_given_elevations_alone():
    assert screen_blocks(fitted(site(THEIS | {"thickness": 12}))) == []
    wells = {"PW": {"x": 0, "y": 0}, "OW": {"x": 30, "y": 0, "screen": [-3, -4]}}
    (block,) = screen_blocks(fitted(site(THEIS | {"top": -1, "bottom": -9}, wells)))
    other, tested = (line.get_ydata()[:2].tolist() for line in block.figure.axes[0].lines[:2])
    assert (other, tested) == ([-3, -4], [-1, -9])


def test_the_rate_stands_under_the_drawdown_on_the_clock_of_the_test():
    units, times = {"length": "m", "time": "h", "rate": "L/s"}, np.linspace(2.5, 9, 14)
    result = fitted(site(THEIS, rates=[[2, 5], [4, 8], [6, 0]], times=times, units=units))
    above, below = history_blocks(result.site, traces_of(result))[0].figure.axes
    np.testing.assert_allclose(above.lines[0].get_xdata(), times)
    assert np.array(below.lines[0].get_data()).tolist() == [[2, 2, 4, 6, 9], [0, 5, 8, 0, 0]]
    assert above.get_xlim() == below.get_xlim()


def test_against_t_over_r_squared_all_wells_fall_on_the_curve_of_theis():
    result = fitted(site(THEIS, spiral(7), rates=[[0, 500], [0.5, 0]]), noise=1e-7)
    (axes,) = many_wells.composite_blocks(result.site, traces_of(result))[0].figure.axes
    assert len(axes.lines) == 14
    for scaled, drawdown in (line.get_data() for line in axes.lines):
        np.testing.assert_allclose(drawdown, 500 / (4 * np.pi * 200) * exp1(1e-4 / (4 * 200 * scaled)), atol=1e-4)


def test_readings_that_are_left_out_count_in_no_rmse_and_no_derivative():
    truth = twin(site(THEIS, spiral(7)), 0.001)
    data = truth.readings
    data.loc[(data["well"] == "W0") & (data["time"] > 0.3), "drawdown"] += 5
    spoilt = truth.replace(
        aquifer={"model": "theis"}, tests=[truth.tests[0].replace(data=data, windows={"W0": [0, 0.3]})]
    )
    result = pt.fit(spoilt, "analytic", errors="independent")
    kept = result.residuals.query("well == 'W0' and time <= 0.3")
    rmse = np.sqrt(np.mean((kept["observed"] - kept["simulated"]) ** 2))
    assert rmse < 0.002
    assert float(series_table(result.site, result.residuals).rows[0][-1]) == pytest.approx(rmse, rel=5e-3)
    assert result.by_well.query("well == 'W0'")["rmse"].max() <= rmse
    panel = many_wells.panel_blocks(result.site, traces_of(result), 8)[0].figure.axes[0]
    assert float(panel.get_title("left").split()[-2]) == pytest.approx(rmse, rel=5e-2)
    slopes = next(line for line in panel.lines if line.get_marker() == "^").get_ydata()
    np.testing.assert_allclose(slopes, 500 / (4 * np.pi * 200), rtol=0.05)


@pytest.mark.slow
def test_hundreds_of_wells_get_few_panels_and_the_worst_is_among_them():
    truth = twin(site(THEIS | {"top": 0, "bottom": -9}, spiral(200), times=np.geomspace(1e-2, 1, 8)), 0.002)
    data = truth.readings
    data.loc[data["well"] == "W137", "drawdown"] += 0.05
    tests = [truth.tests[0].replace(data=data)]
    faulty = truth.replace(aquifer=truth.aquifer.replace(T=None, S=None), tests=tests)
    figures = pages.page(pt.fit(faulty, "analytic", errors="independent")).figures()
    titles = [axes.get_title("left") for figure in figures.values() for axes in figure.axes]
    panels = [title.split()[0] for title in titles if "RMSE" in title]
    assert len(panels) == 16
    assert "W137" in panels
    assert [fault for name, figure in figures.items() if "site" in name for fault in faults_of(figure)] == []
