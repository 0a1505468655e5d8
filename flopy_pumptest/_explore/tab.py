"""One browser tab: the page that suits the session, under a line for what was last said."""

from functools import partial

from bokeh.document import Document
from bokeh.layouts import column, row

from .session import Session
from .start_page import StartPage
from .widgets import button, panel, text
from .working_page import WorkingPage

REPORT_PATH = "/report"


class Tab:
    def __init__(self, session: Session, document: Document) -> None:
        self._session, self._document, self._is_due = session, document, False
        self._page: StartPage | WorkingPage | None = None
        self._bench = session.bench
        self._said = panel(name="said", min_height=36, margin=(0, 5))
        self._answers = row(
            button("Replace", self._confirm, button_type="warning"),
            button("Cancel", partial(session.act, lambda: None)),
            visible=False,
        )
        self._root = column(sizing_mode="stretch_width", margin=(8, 10))
        self._refresh()
        document.title = "pumptest"
        document.add_root(self._root)
        session.watchers.append(self._refresh_soon)
        watchers, watcher = session.watchers, self._refresh_soon
        document.on_session_destroyed(lambda _: watchers.remove(watcher))

    def _confirm(self) -> None:
        if action := self._session.message.if_confirmed:
            self._session.act(action)

    def _refresh_soon(self) -> None:
        """A document may be changed only under its own lock, which its next tick holds."""
        if not self._is_due:
            self._is_due = True
            self._document.add_next_tick_callback(self._refresh)

    def _show_page(self) -> None:
        session = self._session
        if self._page is None or session.bench is not self._bench:
            self._bench = session.bench
            self._page = WorkingPage(session, self._document) if session.bench else StartPage(session)
            said = row(self._said, self._answers, sizing_mode="stretch_width")
            self._root.children = [self._page.top, said, self._page.body]
        self._page.refresh()

    def _refresh(self) -> None:
        self._is_due, session = False, self._session
        try:
            self._show_page()
        except Exception as error:
            # A page that is drawn in part must not pass for a whole one.
            fault = f"{type(error).__name__}: {error}"
            self._said.text = text(
                f"The page could not be drawn, and may be out of date ({fault}); please report this", "error"
            )
            raise
        message = session.message
        kind = "error" if message.is_fault else "warning" if message.if_confirmed else "note"
        link = f'<a href="{REPORT_PATH}" target="_blank">Open the report</a>' if message.shows_report else ""
        self._said.text = (text(message.text, kind) if message.text else "") + link
        self._answers.visible = message.if_confirmed is not None
