"""The docs site's own checks catch what they are for. `.ci/run` builds the site itself."""

import runpy
from types import SimpleNamespace

import pytest
from support import EXAMPLES, ROOT

import flopy_pumptest as pt


@pytest.fixture(scope="module")
def builder():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "docs/site/build.py")))


def test_every_page_and_example_is_listed(builder):
    assert builder.manual_pages(ROOT)["docs/tutorial.md"] == "Tutorial"
    assert "cooper" in builder.examples(EXAMPLES)


def test_an_unlisted_page_and_a_missing_one_are_named(builder, tmp_path):
    builder.write(tmp_path / "README.md", "| [Gone](docs/gone.md) | A page |")
    builder.write(tmp_path / "docs/new.md", "# New")
    with pytest.raises(builder.SiteError, match=r"docs/new.md has no row.*\ndocs/gone.md is in .* does not exist"):
        builder.manual_pages(tmp_path)


def test_an_unlisted_example_is_named(builder, tmp_path):
    builder.write(tmp_path / "README.md", "# Examples")
    builder.write(tmp_path / "new/site.toml")
    with pytest.raises(builder.SiteError, match="disagree on: new"):
        builder.examples(tmp_path)


def test_each_public_name_has_a_page_even_where_case_is_ignored(builder, tmp_path):
    builder.write_api(tmp_path)
    pages = list(tmp_path.glob("api/*/*.rst"))
    assert sorted(page.stem for page in pages) == sorted(pt.__all__)
    assert len({str(page).lower() for page in pages}) == len(pages)


@pytest.mark.parametrize(
    ("html", "fault"),
    [
        ('<a href="b.html#there"></a><a href="#"></a><a href="https://example.org"></a>', None),
        ('<a href="b.html#elsewhere"></a>', "does not exist"),
        ('<img src="gone.png">', "does not exist"),
        ('<script src="https://example.org/a.js"></script>', "from the network"),
        ('<link href="//example.org/font.css">', "from the network"),
    ],
)
def test_broken_links_and_remote_files_are_found(builder, tmp_path, html, fault):
    builder.write(tmp_path / "a.html", html)
    builder.write(tmp_path / "b.html", '<p id="there"></p>')
    assert [fault in found for found in builder.link_faults(tmp_path)] == ([True] if fault else [])
