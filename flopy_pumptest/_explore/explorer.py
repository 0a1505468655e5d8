"""Open the page."""

import atexit
import importlib.util
import os
import threading
import webbrowser
from html import escape
from pathlib import Path

from .. import Result, Site
from .._core.errors import RunError
from .._readings.projects import unpack
from .._site.toml_io import read_toml, site_files
from .places import Places, text_of
from .session import Session
from .workbench import Workbench

_DEFAULT_NAME = "site.toml"


class Explorer:
    """The page that `explore` opened. A notebook shows it, and it runs until `close`.

    Examples
    --------
    >>> with pt.explore("example_models/cooper/site.toml") as page:
    ...     print(page.site.aquifer.model, page.result)
    hantush_jacob None
    """

    def __init__(self, places: Places, name: str, bench: Workbench | None, port: int) -> None:
        from .server import Server

        self._server, self._closed = Server(port), threading.Event()
        self._session = Session(places, name, bench)
        self._server.start(self._session)
        atexit.register(self.close)

    @property
    def url(self) -> str:
        """Its address, on this computer alone."""
        return f"http://127.0.0.1:{self._server.port}/"

    @property
    def site(self) -> Site | None:
        """As it stands on the page, saved or not. None until a site has been made."""
        return self._session.bench.now.site if self._session.bench else None

    @property
    def result(self) -> Result | None:
        """The fit of the site as it stands. None if it has changed since the last one."""
        return self._session.bench.now.result if self._session.bench else None

    def wait(self) -> None:
        """In a script: keep the page open until Ctrl-C, and then close it.

        Examples
        --------
        >>> page = pt.explore()
        >>> page.close()
        >>> page.wait()
        """
        try:
            # Windows notices Ctrl-C only between waits.
            while not self._closed.wait(0.5):
                pass
        except KeyboardInterrupt:
            self.close()

    def close(self) -> None:
        """Stop the page and any work that it began. What was not saved stays in `site` and `result`.

        Examples
        --------
        >>> pt.explore().close()
        """
        if not self._closed.is_set():
            self._closed.set()
            atexit.unregister(self.close)
            self._server.stop()
            self._session.close()

    def __enter__(self) -> "Explorer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Explorer {'closed' if self._closed.is_set() else f'at {self.url}'}>"

    def _repr_html_(self) -> str:
        if self._closed.is_set():
            return escape(repr(self))
        self._server.in_notebook.set()
        link = f'<a href="{self.url}" target="_blank">Open the page in a tab of its own</a>'
        return f'{link}<iframe src="{self.url}" width="100%" height="900" style="border: 1px solid #dde3e8"></iframe>'


def explore(site: Site | str | os.PathLike[str] | None = None, *, port: int = 0, browser: bool = False) -> Explorer:
    """Work on a test by eye, in a notebook or a browser. This needs the extra `explore`.

    The page listens on loopback alone, and writes only in the site's folder.

    Parameters
    ----------
    site : Site or path, optional
        With none, with a folder, or with a file that is not there yet, the page begins with dropped files. Without
        a path, it saves into the current folder.
    port : int
        By default, any that is free.
    browser : bool
        Also open it in the browser.

    Returns
    -------
    Explorer
        At once. As a cell's last value, it shows the page.

    Examples
    --------
    >>> page = pt.explore("example_models/cooper/site.toml")
    >>> page.url.startswith("http://127.0.0.1:")
    True
    >>> page.close()
    """
    if importlib.util.find_spec("bokeh") is None:
        raise RunError('the page needs Bokeh; in the project\'s folder, install it with `pip install ".[explore]"`')
    page = Explorer(*_opened(site), port)
    if browser:
        webbrowser.open(page.url)
    return page


def _opened(site: Site | str | os.PathLike[str] | None) -> tuple[Places, str, Workbench | None]:
    if isinstance(site, Site):
        places = Places(Path())
        files = site_files(site, _DEFAULT_NAME, prefix=places.free_prefix())
        text = str(files.pop(_DEFAULT_NAME))
        unpack({name: own.encode() if isinstance(own, str) else own for name, own in files.items()}, places.tables)
        return places, _DEFAULT_NAME, Workbench(places, _DEFAULT_NAME, text, list(files))
    path = Path() if site is None else Path(site)
    if path.is_dir():
        return Places(path), _DEFAULT_NAME, None
    if not path.exists() and path.suffix == ".toml" and path.parent.is_dir():
        return Places(path.parent), path.name, None
    # This gives the usual message for a file that is not there, or is no TOML.
    read_toml(path)
    places = Places(path.parent, path)
    return places, path.name, Workbench(places, path.name, text_of(path))
