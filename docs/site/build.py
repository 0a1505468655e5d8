"""Build the docs site from the README, the manual, the docstrings and the examples. Any warning is a failure."""

import argparse
import contextlib
import inspect
import re
import shutil
import sys
import tempfile
import tomllib
from html.parser import HTMLParser
from itertools import chain
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib

import flopy_pumptest as pt

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
# A conversion has a figure of its own only where the old program's output is at hand.
CONVERSION = """\
result = pt.convert("{path}")
table = pt.simulate(result.site, "analytic", times=[10 ** (n / 5) for n in range(-20, 1)])
curves = table.pivot(index="time", columns="well", values="drawdown")
figure = curves.plot(logx=True, xlabel="Time (d)", ylabel="Drawdown (m)").figure"""


class SiteError(Exception):
    """Something in the repository that its author must mend."""


def write(file: Path, *blocks: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("\n\n".join(blocks) + "\n", encoding="utf-8")


def toctree(entries: list[str], caption: str = "") -> str:
    return "\n".join(["```{toctree}", ":hidden:", *([f":caption: {caption}"] if caption else []), "", *entries, "```"])


def manual_pages(root: Path) -> dict[str, str]:
    """Each page's title by its path, in the order of the README's table."""
    rows = re.findall(r"(?m)^\| \[(.+?)\]\((docs/[^)#]+\.md)\)", (root / "README.md").read_text(encoding="utf-8"))
    listed = {path: title for title, path in rows}
    present = {f"docs/{file.name}" for file in (root / "docs").glob("*.md")}
    faults = [f"{path} has no row in the README's table of pages" for path in sorted(present - set(listed))]
    faults += [f"{path} is in the README's table of pages, but does not exist" for path in listed.keys() - present]
    if faults:
        raise SiteError("\n".join(faults))
    return listed


def write_manual(source: Path) -> None:
    """The files lie as in the repository, so that the same links hold in both."""
    entries = [f"{title} <{path}>" for path, title in manual_pages(ROOT).items()]
    for folder in ("docs", "example_models"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("site", "output"))
    readme = (
        (ROOT / "README.md").read_text(encoding="utf-8").replace("](example_models/README.md", "](gallery/index.md")
    )
    write(source / "index.md", readme, toctree(["gallery/index", "api/index"]), toctree(entries, "Manual"))


def kind_of(member: object) -> str:
    if inspect.ismodule(member):
        return "module"
    if inspect.isclass(member):
        return "exception" if issubclass(member, Exception) else "class"
    return "function"


def heading(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}"


def write_api(source: Path) -> None:
    """A page for each public name. Each kind has a folder, since some disks take `inflow` and `Inflow` for one name."""
    kinds = {
        "function": ("Functions", ""),
        "class": ("Classes", "\n   :members:\n   :inherited-members: BaseModel\n   :exclude-members: model_config"),
        "exception": ("Errors and warnings", "\n   :show-inheritance:"),
        "module": ("Modules", "\n   :members:\n   :imported-members:"),
    }
    context = ".. currentmodule:: flopy_pumptest"
    index = [heading("Python API", "="), context, "Examples begin with ``import flopy_pumptest as pt``."]
    for kind, (title, options) in kinds.items():
        names = [name for name in sorted(pt.__all__) if kind_of(getattr(pt, name)) == kind]
        for name in names:
            directive = f".. auto{kind}:: flopy_pumptest.{name}{options}"
            write(source / "api" / kind / f"{name}.rst", heading(name, "="), context, directive)
        index += [
            heading(title, "-"),
            ".. autosummary::\n   :nosignatures:\n\n" + "\n".join(f"   {name}" for name in names),
            ".. toctree::\n   :hidden:\n\n" + "\n".join(f"   {kind}/{name}" for name in names),
        ]
    write(source / "api/index.rst", *index)


def examples(folder: Path) -> dict[str, str]:
    """What each example shows, by its folder, in the order of the table in their README."""
    listed = dict(re.findall(r"(?m)^\| `(\w+)` \| (.+) \|$", (folder / "README.md").read_text(encoding="utf-8")))
    present = {file.parent.name for pattern in ("*/*.toml", "*/*.nam") for file in folder.glob(pattern)}
    if odd := sorted(present ^ set(listed)):
        raise SiteError(f"example_models and the table in its README.md disagree on: {', '.join(odd)}")
    return listed


def example_code(folder: Path) -> tuple[str, str]:
    """An example's file, and the lines that make its `result` and `figure`. None needs MODFLOW 6."""
    file = next(chain(folder.glob("*.toml"), folder.glob("*.nam")))
    path = file.relative_to(ROOT).as_posix()
    if file.suffix == ".nam":
        return path, CONVERSION.format(path=path)
    if file.name == "recharge.toml":
        call = f'recharge("{path}")'
    else:
        call = f'{"tomography" if pt.load(file).aquifer.model == "field" else "fit"}("{path}", "analytic")'
    return path, f"result = pt.{call}\nfigure = result.plot()"


def write_example(gallery: Path, name: str, shows: str) -> str:
    """Run the code that its page shows, write that page, and return its card."""
    path, code = example_code(ROOT / "example_models" / name)
    code, made = f"import flopy_pumptest as pt\n\n{code}", {}
    with contextlib.chdir(ROOT):
        exec(code, made)
    made["figure"].savefig(gallery / f"{name}.png", dpi=110)
    if path.endswith(".toml"):
        text = (ROOT / path).read_text(encoding="utf-8")
        title, origin = tomllib.loads(text)["title"], f"This is `{path}`."
    else:
        pt.save(made["result"].site, gallery / f"{name}.toml")
        text = (gallery / f"{name}.toml").read_text(encoding="utf-8")
        title, origin = "A converted legacy model", f"This is what `{path}` becomes."
    write(
        gallery / f"{name}.md",
        f"# {title}",
        f"{shows}.",
        f"```python\n{code}\n```",
        f"![{title}]({name}.png)",
        f"```{{raw}} html\n<div class='result'>{made['result']._repr_html_()}</div>\n```",
        "## Site file",
        origin,
        f"```toml\n{text}```",
    )
    return f"```{{container}}\n[![{title}]({name}.png)]({name}.md)\n\n**[{title}]({name}.md)**\n\n{shows}.\n```"


def write_gallery(source: Path) -> None:
    gallery, listed = source / "gallery", examples(ROOT / "example_models")
    gallery.mkdir()
    cards = [write_example(gallery, name, shows) for name, shows in listed.items()]
    notebooks = (ROOT / "example_models/README.md").read_text(encoding="utf-8").partition("\n## ")[2]
    write(
        gallery / "index.md",
        "# Gallery",
        "These are the folders of `example_models`. Each figure was computed as this site was built.",
        "\n".join(["````{container} gallery", *cards, "````"]),
        "## " + notebooks.replace("](", "](../example_models/"),
        toctree(list(listed)),
    )


class Page(HTMLParser):
    """A built page's anchors, the links that a reader may follow, and the files that a browser loads for it."""

    def __init__(self, file: Path) -> None:
        super().__init__()
        self.anchors, self.links, self.loads = {""}, set(), set()
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for key, value in attrs:
            if key == "id":
                self.anchors.add(value)
            elif key in ("href", "src") and value:
                (self.links if tag == "a" else self.loads).add(value)


def link_faults(site: Path) -> list[str]:
    """Links within the site that lead nowhere, and anything that a page would load from the network."""
    pages, faults = {file.resolve(): Page(file) for file in site.rglob("*.html")}, []
    for file, page in pages.items():
        for address in sorted(page.links | page.loads):
            parts = urlsplit(address)
            if parts.scheme or parts.netloc:
                if address in page.loads and parts.scheme != "data":
                    faults.append(f"{file} loads {address} from the network")
                continue
            target = (file.parent / unquote(parts.path)).resolve() if parts.path else file
            if not target.exists() or (target in pages and unquote(parts.fragment) not in pages[target].anchors):
                faults.append(f"{file} links to {address}, which does not exist")
    return faults


def build(out: Path) -> None:
    # The tests use the rest of this file without the extra `docs`.
    from sphinx.cmd.build import build_main

    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as scratch:
        source, site = Path(scratch, "source"), Path(scratch, "site")
        write_manual(source)
        write_api(source)
        write_gallery(source)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(HERE), "--doctree-dir", f"{scratch}/trees"]
        if build_main([*options, str(source), str(site)]):
            raise SiteError("Sphinx gave the warnings above. Its index.md is README.md")
        # This is checked before it is copied, so that a page left by an earlier build hides no broken link.
        if faults := link_faults(site):
            raise SiteError("\n".join(faults))
        shutil.copytree(site, out, dirs_exist_ok=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=ROOT / "build/site", help="by default build/site")
    folder = parser.parse_args().out
    try:
        build(folder)
    except SiteError as error:
        sys.exit(f"Error: {error}")
    print(folder / "index.html")
