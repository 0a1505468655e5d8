"""The reader of MODFLOW 6 input, against MODFLOW itself."""

import os
import shutil
import sys

import numpy as np
import pytest
from hosts import SIDE, edit, embedded, heads_of, run, small_host, small_site

import flopy_pumptest as pt
from flopy_pumptest._engines.host.model import Host
from flopy_pumptest._readings.mf6_arrays import binary_array
from flopy_pumptest._readings.projects import project_files

REMARKS = [
    "STEADY-STATE",
    "the driller's log",
    "OPEN/CLOSE old.txt",
    "END period",
    "BEGIN period 7",
    "TS6 FILEIN a",
    "é",
]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """With recharge, so that the heads depend on every K."""
    import flopy

    return small_host(tmp_path_factory.mktemp("plain"), lambda model: flopy.mf6.ModflowGwfrcha(model, recharge=1e-3))


@pytest.fixture
def host(plain, tmp_path):
    return shutil.copytree(plain, tmp_path / "host")


def flow_model(folder):
    return Host(project_files(folder)).flow_models[0].joined[0]


def with_k(host, text):
    edit(host / "m.npf", r"\n *k\b.*END griddata", lambda _: f"\n  k\n{text}\nEND griddata")


def spelt(values, random):
    """The same numbers in the ways that Fortran reads a list."""
    words, i = [], 0
    while i < len(values):
        count = 1
        while i + count < len(values) and values[i + count] == values[i]:
            count += 1
        mantissa, exponent = f"{values[i]:.3e}".split("e")
        word = random.choice([f"{values[i]:g}", f"{mantissa}D{exponent}", f"{mantissa}{exponent}", f"+{values[i]:.1f}"])
        words.append((f"{count}*{word}" if count > 1 else word) + random.choice([" ", ",", "\t", " , ", "\n", ",\n"]))
        i += count
    return "".join(words).rstrip(" ,\t\n") + random.choice(["", " # K of 2019", " 99 99", " / end"])


def dress(host, k, random):
    """Comments of every kind, commas, other line ends, and K wherever it may stand."""
    values, way = spelt(k / 2, random), random.integers(4)
    (host / "the k.txt").write_text(values + "\n")
    (host / "k.bin").write_bytes(binary_array(k / 2))
    inline, outside = f"INTERNAL, FACTOR, 2.0d0\n{values}", "open/close 'the k.txt' factor 2"
    with_k(host, [inline, outside, 'OPEN/CLOSE "k.bin" FACTOR 2. (BINARY)', outside][way])
    if way == 3:
        (host / "block.txt").write_text("// periods\n1 1 1.\n1d1, 5, 1 PERLEN NSTP TSMULT\n")
        edit(host / "sim.tdis", r"BEGIN perioddata.*END", "BEGIN perioddata\n OPEN/CLOSE block.txt\nEND")
    for file in [*host.glob("m.*"), host / "mfsim.nam", host / "sim.tdis"]:
        lines = []
        for line in file.read_text("latin-1").splitlines():
            if line.strip().upper().startswith(("BEGIN", "END", "NPER", "TRANSIENT", "NROW")):
                lines.append(random.choice(["#", " !", "\t//", ",#"]) + random.choice(REMARKS))
                line = line.replace(" ", random.choice([" ", ",", "\t"])) + "  # " + random.choice(REMARKS[:3])
            lines.append(line)
        file.write_bytes(random.choice(["\n", "\r\n"]).join([*lines, ""]).encode("latin-1"))


@pytest.mark.parametrize("seed", range(12))
def test_any_spelling_that_modflow_reads_alike_is_read_alike(plain, host, mf6, tmp_path, seed):
    random = np.random.default_rng(seed)
    k = np.repeat(random.integers(2, 40, SIDE**2), random.integers(1, 4, SIDE**2))[: SIDE**2].astype(float)
    simple = shutil.copytree(plain, tmp_path / "simple")
    with_k(simple, "INTERNAL\n" + " ".join(map(str, k)))
    dress(host, k, random)
    model = flow_model(host)
    np.testing.assert_array_equal(model.flow["k"], k)
    assert model.steady == [True, False]
    assert model.grid.shape == (1, SIDE, SIDE)
    np.testing.assert_array_equal(heads_of(mf6, host)[1], heads_of(mf6, simple)[1])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 5])
def test_comments_change_neither_the_drawdown_nor_the_copy(plain, host, mf6, tmp_path, seed):
    dress(host, np.full(SIDE**2, 10.0), np.random.default_rng(seed))
    found = [embedded(small_site(), source, tmp_path / name, at=5)[0] for name, source in (("a", plain), ("b", host))]
    np.testing.assert_allclose(*found, rtol=1e-9)
    np.testing.assert_array_equal(heads_of(mf6, tmp_path / "a")[1], heads_of(mf6, tmp_path / "b")[1])


def test_each_row_of_an_elevation_begins_on_its_own_line(host):
    rows = "\n".join(f"{SIDE}*{row}.5 1000 row {row}" for row in range(SIDE))
    edit(host / "m.dis", r"top\s+CONSTANT\s+\S+", f"top\nINTERNAL\n{rows}")
    np.testing.assert_array_equal(flow_model(host).grid.top, np.repeat(np.arange(SIDE) + 0.5, SIDE))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems store names in one encoding")
@pytest.mark.parametrize(
    ("written", "stored"),
    [
        ("vallée à.npf".encode(), "vallée à.npf".encode()),
        ("vallée.npf".encode("cp1252"), "vallée.npf".encode("cp1252")),
        ("vallée.npf".encode("cp1252"), "valle\u0301e.npf".encode()),
        ("Данные\\k.npf".encode("cp1251"), "данные/K.NPF".encode()),
    ],
)
def test_a_name_in_any_encoding_leads_to_its_file(host, mf6, tmp_path, written, stored):
    path = host / os.fsdecode(stored)
    path.parent.mkdir(exist_ok=True)
    (host / "m.npf").rename(path)
    edit(host / "m.nam", r"m\.npf", lambda _: f"'{written.decode('latin-1')}'")
    assert embedded(small_site(), host, tmp_path / "copy")[0][-1] > 0.5
    run(mf6, tmp_path / "copy")


def test_files_named_within_included_blocks_are_gathered(host):
    (host / "options.txt").write_text("OBS6 FILEIN chd.obs\n")
    (host / "chd.obs").write_text("BEGIN continuous FILEOUT out/chd.csv\n OPEN/CLOSE rows.txt\nEND continuous\n")
    (host / "rows.txt").write_text("q chd 1 1 1\n")
    edit(host / "m.chd", r"BEGIN options", "BEGIN options\n OPEN/CLOSE options.txt")
    (host / "m.chd").write_text((host / "m.chd").read_text() + "BEGIN period 9\n OPEN/CLOSE never.txt\nEND period\n")
    assert {"options.txt", "chd.obs", "rows.txt"} <= set(project_files(host))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("INTERNAL\n440*1.0", r"m\.npf: line \d+: K ends after 440 of its 441"),
        ("INTERNAL\n220*1.0,,220*1.0", r"m\.npf: line \d+: two commas"),
        ("INTERNAL IPRN 0 # was factor 2\n441*1.0", "obey FACTOR .* even in a comment"),
        ("CONSTANT ten", r"m\.npf: line \d+: word 2 must be a number, not 'ten'"),
        ("OPEN/CLOSE gone.txt", r"m\.npf: line \d+: the file 'gone.txt' is not found"),
        ("OPEN/CLOSE m.ic (BINARY)", "binary file does not hold the 441 values"),
        ("CONSTANT 5\nk\nCONSTANT 10", "K is given twice"),
        ("10.0", "K needs CONSTANT, INTERNAL or OPEN/CLOSE"),
        ("CONSTANT 1\nkk\nCONSTANT 1", "'kk' is not one of this block's arrays"),
    ],
)
def test_a_faulty_array_is_refused_with_its_place(host, text, message):
    with_k(host, text)
    with pytest.raises(pt.InputError, match=message):
        _ = flow_model(host).flow


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("m.npf", "BEGIN options", "BEGIN options\n QUANTUM_FLOW", r"m\.npf: the option QUANTUM_FLOW .* not know"),
        ("m.nam", "END packages", "XYZ6 m.ic\nEND packages", "the package XYZ6"),
        ("m.nam", "END packages", "API6 m.ic\nEND packages", "API6 .* another program"),
        ("m.nam", "END packages", "VSC6 m.ic\nEND packages", "VSC6 .* viscosity"),
        ("mfsim.nam", "END models", "CHF6 m.nam channel\nEND models", "CHF6 .* surface flow"),
        ("sim.ims", "BEGIN options", "BEGIN options\n FASTER", r"sim\.ims: the option FASTER"),
    ],
)
def test_what_is_not_known_is_refused_by_name(host, file, old, new, message):
    edit(host / file, old, new)
    with pytest.raises(pt.UnsupportedError, match=message):
        flow_model(host)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_an_encoding_that_modflow_cannot_read_is_named(host, encoding):
    (host / "m.npf").write_text((host / "m.npf").read_text(), encoding)
    with pytest.raises(pt.InputError, match=r"m\.npf: line 1: .*UTF-16 or a byte-order mark"):
        flow_model(host)


def test_the_catalogue_has_every_option_that_flopy_knows():
    """FloPy carries MODFLOW's own definitions. When a new one fails this test, judge it and list it."""
    import flopy

    from flopy_pumptest._engines.host.catalogue import PACKAGES

    unknown = set()
    for kind, entry in PACKAGES.items():
        for item in getattr(flopy.mf6, f"ModflowGwf{kind[:-1].lower()}", flopy.mf6.ModflowUtlobs).dfn[1:]:
            facts = dict(fact.partition(" ")[::2] for fact in item)
            if facts["block"] == "options" and facts.get("in_record") != "true":
                words = facts["type"].split()
                option = (words[1] if words[0] == "record" else facts["name"]).upper()
                unknown |= set() if entry.knows(option) else {f"{kind} {option}"}
    assert not unknown
