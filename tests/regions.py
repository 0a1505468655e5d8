"""MODFLOW 6 twins of Rubin and Dagan's study: a 7 km square, 35 head wells, 5 transmissivities, 29 pumped wells."""

import tempfile

import flopy
import numpy as np
import pandas as pd

LOG_T, VARIANCE, NUGGET, SCALE, S = 7.055, 0.2, 0.11, 440.0, 0.2
RECHARGE = np.array([0.007, 0.008, 0.003, 0.006, 0.008, 0.014, 0.009])
MONTH, REST, EARLIER = 30.0, 2.0, 5
# A well's recovery is only resolved in cells well inside the distance that it spreads during a rest.
CELL = 70.0
CURVATURE = -0.5e-6


def random_field(rng, count, cell, variance=VARIANCE, scale=SCALE):
    steps = np.minimum(np.arange(2 * count), 2 * count - np.arange(2 * count)) * cell
    power = np.maximum(np.fft.fft2(variance * np.exp(-np.hypot(steps, steps[:, None]) / scale)).real, 0)
    return np.fft.ifft2(np.sqrt(power) * np.fft.fft2(rng.standard_normal(power.shape))).real[:count, :count]


def region(seed, mf6):
    """The keys of a recharge file, and the true ln T over the square as x, y and lnT."""
    rng = np.random.default_rng(seed)
    pad = np.minimum(CELL * 1.25 ** np.arange(1, 17), 600)
    widths = np.concatenate([pad[::-1], np.full(105, CELL), pad])
    centres = np.cumsum(widths) - widths / 2 - widths.sum() / 2
    size, nearest = len(widths), np.rint(centres / CELL).astype(int) + 150
    log_t = LOG_T + random_field(rng, 301, CELL)[np.ix_(nearest, nearest)]
    x, y = np.meshgrid(centres, -centres)
    inner = np.argwhere((np.abs(x) <= 3501) & (np.abs(y) <= 3501))
    cells = []
    for cell in rng.permutation(inner):
        if len(cells) < 39 and all(np.hypot(*(cell - other)) >= 6 for other in cells):
            cells.append(cell)
    rows, columns = np.array(cells).T
    names = np.array([f"W{i + 1:02}" for i in range(39)])
    months = EARLIER + len(RECHARGE)
    # Summer pumping eases in winter, when six wells inject.
    season = np.where(np.arange(months) < EARLIER, 1.0, 0.4)
    rates = np.round(rng.uniform(600, 2400, (29, 1)) * season * rng.uniform(0.6, 1.4, (29, months)))
    rates[:6, EARLIER + 1 : EARLIER + 5] = -np.round(rng.uniform(1500, 3500, (6, 4)))
    natural = 20 + 0.65e-3 * x - 0.5e-3 * y - CURVATURE * (x * x + y * y) / 2
    outflow = np.exp(LOG_T) * 2 * CURVATURE
    steps, pumping, recharge, read = [(1.0, 1, 1.0)], {}, {0: outflow}, []
    for month in range(months):
        rests = month >= EARLIER - 1
        recharge[len(steps)] = RECHARGE[month - EARLIER] / MONTH if month >= EARLIER else 0.0
        faster = MONTH / (MONTH - REST * rests)
        pumping[len(steps)] = [
            ((0, i, j), -q * faster) for i, j, q in zip(rows, columns, rates[:, month], strict=False)
        ]
        steps.append((MONTH - REST * rests, 5, 1.0))
        if rests:
            pumping[len(steps)] = [((0, 1, 1), 0.0)]
            steps.append((REST, 7, 1.0))
            read.append(len(steps) - 1)
    edge = np.argwhere(np.pad(np.zeros((size - 2, size - 2)), 1, constant_values=1))
    with tempfile.TemporaryDirectory() as folder:
        simulation = flopy.mf6.MFSimulation(sim_ws=folder, exe_name=str(mf6), verbosity_level=0)
        timing = flopy.mf6.ModflowTdis(simulation, nper=len(steps), perioddata=steps)
        flopy.mf6.ModflowIms(simulation, outer_dvclose=1e-5, inner_dvclose=1e-6, inner_maximum=500, rcloserecord=1.0)
        model = flopy.mf6.ModflowGwf(simulation, modelname="region")
        flopy.mf6.ModflowGwfdis(model, nrow=size, ncol=size, delr=widths, delc=widths, top=1.0, botm=0.0)
        flopy.mf6.ModflowGwfic(model, strt=natural)
        flopy.mf6.ModflowGwfnpf(model, k=np.exp(log_t))
        flopy.mf6.ModflowGwfsto(model, ss=S, steady_state={0: True}, transient={1: True})
        flopy.mf6.ModflowGwfchd(model, stress_period_data=[((0, i, j), natural[i, j]) for i, j in edge])
        flopy.mf6.ModflowGwfrcha(model, recharge=recharge)
        flopy.mf6.ModflowGwfwel(model, stress_period_data=pumping)
        flopy.mf6.ModflowGwfoc(model, head_filerecord="region.hds", saverecord=[("HEAD", "LAST")])
        runs = []
        for times in (1, 2):
            timing.perioddata = [steps[0], *((length, count * times, 1.0) for length, count, _ in steps[1:])]
            simulation.write_simulation(silent=True)
            assert simulation.run_simulation(silent=True)[0]
            with flopy.utils.HeadFile(f"{folder}/region.hds") as file:
                runs.append(file.get_alldata()[read, 0][:, rows[4:], columns[4:]])
    # Extrapolation takes out the lag of MODFLOW's time steps, which would pass for storage.
    heads = 2 * runs[1] - runs[0]
    measured = np.full(39, np.nan)
    measured[:5] = np.exp(log_t[rows[:5], columns[:5]] + np.sqrt(NUGGET) * rng.standard_normal(5))
    dates = pd.Timestamp("2021-05-04") + pd.to_timedelta(MONTH * np.arange(months + 1), "D")
    heads = np.round(heads + 0.01 * rng.standard_normal(heads.shape), 2)
    study = {
        "units": {"length": "m", "time": "d", "rate": "m3/d"},
        "rest": REST,
        "wells": pd.DataFrame({"well": names, "x": x[rows, columns], "y": y[rows, columns], "T": measured}).round(),
        "heads": pd.DataFrame(heads, dates[EARLIER:].rename("date"), names[4:]).reset_index(),
        "pumping": pd.DataFrame(rates.T, dates[:-1].rename("date"), names[:29]).reset_index(),
    }
    i, j = inner[::13].T
    return study, pd.DataFrame({"x": x[i, j], "y": y[i, j], "lnT": log_t[i, j]})


def map_errors(found, study, truth):
    """The rmse of the conditional ln T, and of ordinary kriging of the measured values with the true covariance."""
    from flopy_pumptest._geostat.recharge.conditioning import conditional

    points = (truth["x"] + 1j * truth["y"]).to_numpy()
    wells = study["wells"].dropna()
    known = (wells["x"] + 1j * wells["y"]).to_numpy()
    matrix = VARIANCE * np.exp(-np.abs(known - known[:, None]) / SCALE) + NUGGET * np.eye(5)
    system = np.block([[matrix, np.ones((5, 1))], [np.ones((1, 5)), np.zeros((1, 1))]])
    sides = np.vstack([VARIANCE * np.exp(-np.abs(points - known[:, None]) / SCALE), np.ones(len(points))])
    kriged = np.log(wells["T"].to_numpy()) @ np.linalg.solve(system, sides)[:5]
    mapped = conditional(found._model, points)["lnT"]
    return tuple(float(np.sqrt(np.mean((values - truth["lnT"]) ** 2))) for values in (mapped, kriged))
