"""Damaged and oversized input is refused with our own errors. PUMPTEST_FUZZ sets how many mutations are tried."""

import contextlib
import os
import random
import re
import shutil
import subprocess
import sys
import warnings

import pytest
from support import EXAMPLES, SHARED, posix_only

import flopy_pumptest as pt
from flopy_pumptest._geostat.recharge.study import read_study
from flopy_pumptest._site.toml_io import read_toml

ROUNDS = int(os.environ.get("PUMPTEST_FUZZ", "8"))
# Seeds that once ended in a traceback or a hang.
FOUND = {
    "drawdown.csv": (16, 77),
    "gold.lev": (73,),
    "gold.csv": (126,),
    "cera_office2.MON": (10,),
    "u20_compensated.csv": (10,),
    "swi2ex5.dis": (39, 55),
    "swi2ex5.wel": (1, 151),
}
WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"1e-320",
    b"nan",
    b"inf",
    b"99999999999",
    b"x",
    b'"',
    b"[]",
    b"{}",
    b"\xff",
    b"2.5",
]


def mutated(raw, rng):
    for _ in range(rng.randint(1, 2)):
        lines, kind = raw.split(b"\n"), rng.random()
        # Most of a file's structure is near its top.
        i = rng.randrange(min(len(lines), rng.choice([15, 80, len(lines)])))
        if kind < 0.6 and (words := list(re.finditer(rb"[-\w.]+", lines[i]))):
            word = rng.choice(words)
            lines[i] = lines[i][: word.start()] + rng.choice(WORDS) + lines[i][word.end() :]
        elif kind < 0.75:
            del lines[i]
        elif kind < 0.9:
            lines.insert(i, rng.choice(lines))
        else:
            lines = [*lines[:i], lines[i][: rng.randint(0, len(lines[i]))]]
        raw = b"\n".join(lines)
    return raw


def convert(path):
    return pt.convert(path, length_unit="m", time_unit="d", accept_loss=True)


def simulate(path):
    return pt.simulate(path.with_name("site.toml"), "analytic")


def study(path):
    return read_study(read_toml(path.with_name("recharge.toml")), path.parent, "recharge.toml")


SAMPLES = SHARED / "samples"
READERS = [
    (EXAMPLES / "sridharan/site.toml", simulate),
    (EXAMPLES / "sridharan/drawdown.csv", lambda path: pt.fit(path.with_name("site.toml"), "analytic")),
    (EXAMPLES / "double_test/site.toml", simulate),
    *((EXAMPLES / "recharge" / name, study) for name in ("recharge.toml", "wells.csv", "heads.csv", "pumping.csv")),
    *(
        (SAMPLES / name, pt.read_logger)
        for name in (
            "solinst/gold.lev",
            "solinst/gold.csv",
            "solinst/edge_decimal_comma.xle",
            "diver/cera_office2.MON",
            "diver/td_well.csv",
            "insitu/vusitu_aquatroll600.csv",
            "hobo/u20_compensated.csv",
        )
    ),
    *(
        (SAMPLES / name, convert)
        for name in ("wtaq/example1.inp", "wtaq/sp2_rebuilt.inp", "mlu/gat_boomse_klei.mlu", "welltestpy/horkheim.cmp")
    ),
    *(
        (SAMPLES / f"mf2005_axisym/swi2ex5.{kind}", lambda p: convert(p.with_suffix(".nam")))
        for kind in ("nam", "dis", "lpf", "wel")
    ),
    *((SAMPLES / f"mf6_radial_disu/ex-gwf-rad-disu.{kind}", lambda p: convert(p.parent)) for kind in ("tdis", "wel")),
]


@pytest.mark.parametrize(("sample", "read"), READERS, ids=[f"{p.parent.name}-{p.name}" for p, _ in READERS])
@pytest.mark.slow
def test_a_damaged_file_ends_in_a_result_or_in_our_own_error(shared, tmp_path, sample, read):
    path = shutil.copytree(sample.parent, tmp_path / "in", copy_function=shutil.copyfile) / sample.name
    raw, before = sample.read_bytes(), sorted(tmp_path.rglob("*"))
    for seed in [*range(ROUNDS), *FOUND.get(sample.name, ())]:
        path.write_bytes(mutated(raw, random.Random(seed)))
        with contextlib.suppress(pt.PumpTestError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            read(path)
    assert sorted(tmp_path.rglob("*")) == before


def oversized(folder, kind):
    text = (EXAMPLES / "sridharan/site.toml").read_text(encoding="utf-8")
    table = folder / "drawdown.csv"
    table.write_text("time,drawdown\n1,1\n2,2\n3,3\n4,4\n")
    if kind == "bytes":
        os.truncate(table, 3 * 2**30)
    elif kind == "rows":
        table.write_text("time,drawdown\n" + "1,1\n" * 10_000_001)
    elif kind == "columns":
        table.write_text("time" + ",s" * 3000 + "\n" + ("1" + ",1" * 3000 + "\n") * 5)
    elif kind == "nesting":
        text += "deep = " + "[" * 100_000
    elif kind == "layers":
        layer = '[[layers]]\nname = "l{0}"\ntop = -{0}\nbottom = -{1}\nkh = 1\nss = 1e-5\n'
        text = text.replace("hantush_jacob", "layered") + "".join(layer.format(i, i + 1) for i in range(300))
    elif kind == "cells":
        text = text.replace('"hantush_jacob"', '"field"\nT = 10\nS = 1e-3\nextent = [-1e4, 1e4, -1e4, 1e4]\ncell = 0.1')
    (folder / "site.toml").write_text(text, encoding="utf-8")


@posix_only
@pytest.mark.parametrize("kind", ["bytes", "rows", "columns", "nesting", "layers", "cells"])
@pytest.mark.slow
def test_oversized_input_is_refused_under_a_memory_cap(tmp_path, kind):
    oversized(tmp_path, kind)
    capped = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30,) * 2)\n" * (sys.platform == "linux")
    program = capped + "from flopy_pumptest._cli import main; main()"
    command = [sys.executable, "-c", program, "simulate", "site.toml", "--engine", "analytic"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr
