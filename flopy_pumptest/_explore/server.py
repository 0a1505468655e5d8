"""The page's server. It listens on loopback, and answers only requests that are meant for it."""

import asyncio
import logging
import socket
import threading
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler, HTTPError, OutputTransform, RequestHandler

from .._core.errors import InputError
from .session import Session
from .tab import REPORT_PATH, Tab

LOOPBACK = "127.0.0.1"
# Dropped files travel as text, which is a third longer than they are.
_LARGEST_MESSAGE = 400 * 2**20
# A notebook shows the page in a frame. Its own page is on this computer, or in an editor.
_NOTEBOOKS = "http://localhost:* http://127.0.0.1:* https://localhost:* vscode-webview: vscode-file:"


class _OwnRequestsOnly(BokehTornado):
    """A foreign name that resolves to loopback shows in Host, and a foreign page in Origin or Sec-Fetch-Site."""

    hosts: tuple[str, ...] = ()

    def find_handler(self, request: Any, **options: Any) -> Any:
        headers, own_origins = request.headers, [f"http://{host}" for host in self.hosts]
        is_ours = headers.get("Host", "").lower() in self.hosts and headers.get("Origin", own_origins[0]) in own_origins
        is_visit = headers.get("Sec-Fetch-Mode") == "navigate"
        if not is_ours or (headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not is_visit):
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})
        return super().find_handler(request, **options)


def _with_policy(hosts: tuple[str, ...], in_notebook: threading.Event) -> type[OutputTransform]:
    """The browser itself then refuses to load anything from elsewhere."""
    sockets = " ".join(f"ws://{host}" for host in hosts)
    policy = f"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src 'self' {sockets}"

    class Policy(OutputTransform):
        def transform_first_chunk(self, status_code: int, headers: Any, chunk: bytes, finishing: bool) -> Any:
            frames = _NOTEBOOKS if in_notebook.is_set() else "'none'"
            headers.setdefault("Content-Security-Policy", f"{policy}; frame-ancestors {frames}")
            headers["X-Content-Type-Options"] = "nosniff"
            return status_code, headers, chunk

    return Policy


class _Report(RequestHandler):
    """The report that the page saved last, and no other file."""

    def initialize(self, session: Session) -> None:
        self._session = session

    def get(self) -> None:
        report = self._session.places.report
        if report is None or report.is_symlink() or not report.is_file():
            raise HTTPError(404)
        self.set_header("Content-Security-Policy", "sandbox allow-modals; default-src data: 'unsafe-inline'")
        self.set_header("Cache-Control", "no-store")
        self.write(report.read_bytes())


class Server:
    """It runs in a thread of its own, so that a notebook stays free."""

    def __init__(self, port: int) -> None:
        try:
            self._sockets = bind_sockets(port, LOOPBACK, socket.AF_INET)
        except (OSError, OverflowError) as error:
            raise InputError(f"port {port} cannot be used ({error}); choose another, or 0 for any") from None
        self.port: int = self._sockets[0].getsockname()[1]
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        # No other page may put this one in a frame, until a notebook shows it.
        self.in_notebook = threading.Event()

    def start(self, session: Session) -> None:
        # They would otherwise print each request that is refused, and each tab that is closed.
        for name in ("bokeh.server", "bokeh.core.validation.check", "tornado.access", "tornado.general"):
            logging.getLogger(name).setLevel(logging.ERROR)
        hosts = (f"{LOOPBACK}:{self.port}", f"localhost:{self.port}")
        application = _OwnRequestsOnly(
            Application(FunctionHandler(lambda document: Tab(session, document))),
            extra_websocket_origins=hosts,
            extra_patterns=[(REPORT_PATH, _Report, {"session": session})],
            websocket_max_message_size_bytes=_LARGEST_MESSAGE,
            use_index=False,
        )
        application.hosts = hosts
        application.add_transform(_with_policy(hosts, self.in_notebook))
        session.soon = self._loop.call_soon_threadsafe
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=(self._serve(application),), daemon=True
        )
        self._thread.start()

    async def _serve(self, application: BokehTornado) -> None:
        http = HTTPServer(application, max_buffer_size=_LARGEST_MESSAGE)
        http.add_sockets(self._sockets)
        server = BaseServer(IOLoop.current(), application, http)
        server.start()
        await self._stopping.wait()
        for connection in list(application._clients):
            connection._socket.close()
        server.stop(wait=False)
        await http.close_all_connections()
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others, timeout=1)

    def stop(self) -> None:
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join(timeout=10)
