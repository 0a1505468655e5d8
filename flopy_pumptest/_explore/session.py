"""What all the open tabs of one page share: the workbench, the work that is going on, and what was last said."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._core.errors import PumpTestError
from . import worker
from .new_site import NewSite
from .places import AlreadyThereError, Places
from .workbench import Workbench


@dataclass(frozen=True)
class Message:
    """With `if_confirmed`, it is a question."""

    text: str = ""
    is_fault: bool = False
    if_confirmed: Callable[[], None] | None = None
    shows_report: bool = False


class Session:
    """All of it is used in the server's thread, to which `soon` hands a call from any other."""

    def __init__(self, places: Places, name: str, bench: Workbench | None) -> None:
        self.places, self.name, self.bench = places, name, bench
        self.new_site, self.message, self.engine = NewSite(places), Message(), "auto"
        self.is_busy = False
        self.soon: Callable[[Callable[[], None]], object] = lambda call: call()
        self.watchers: list[Callable[[], None]] = []
        self._worker = worker.Worker()

    def close(self) -> None:
        self._worker.stop(for_good=True)
        self.places.close()

    @property
    def open_bench(self) -> Workbench:
        if self.bench is None:
            raise PumpTestError("there is no site yet; make one first")
        return self.bench

    def act(self, action: Callable[[], object]) -> None:
        """Do what the user asked, and show either the new state or why not."""
        if not self.is_busy:
            self.message = Message()
            try:
                action()
            except PumpTestError as error:
                self.message = Message(str(error), is_fault=True)
            except Exception as error:
                self.message = Message(f"{type(error).__name__}: {error}; please report this fault", is_fault=True)
        self._tell()

    def create_site(self) -> None:
        text, tables = self.new_site.text(), self.new_site.tables()
        self.bench = Workbench(self.places, self.name, text, tables)

    @property
    def can_undo(self) -> bool:
        """A site that was made from dropped files can be taken back to them."""
        return self.open_bench.can_undo or bool(self.new_site.files)

    def undo(self) -> None:
        if self.open_bench.can_undo:
            self.open_bench.undo()
        elif self.new_site.files:
            self.bench = None

    def set_engine(self, engine: str) -> None:
        self.engine = engine
        self.open_bench.forget_fits()

    def fit(self, then: Callable[[], None] | None = None) -> None:
        def done(result: Any) -> None:
            self.open_bench.fitted(result, self.engine)
            self.message = Message("Fitted." if result.converged else "The fit did not converge.", not result.converged)
            if then:
                then()

        self.open_bench.reread()
        self._start("Fitting", worker.fitting, self.open_bench.job_for(self.engine), done)

    def compare(self) -> None:
        def done(comparison: Any) -> None:
            self.open_bench.compared(comparison)
            self.message = Message("Compared.")

        self.open_bench.reread()
        self._start("Comparing", worker.comparing, self.open_bench.job_for(self.engine), done)

    def adopt(self, candidate: str) -> None:
        """One of the compared models. It is fitted again, from the text that can be saved."""
        self.open_bench.adopt(candidate)
        self.fit()

    def save_site(self, name: str, replace: bool = False) -> None:
        bench = self.open_bench
        bench.reread()
        try:
            file = self.places.save_site(name, bench.now.text, bench.tables, replace)
        except AlreadyThereError as error:
            self.message = Message(f"{error} Replace it?", if_confirmed=partial(self.save_site, name, True))
            return
        bench.saved_text = bench.now.text
        engine = "" if self.engine == "auto" else f" --engine {self.engine}"
        self.message = Message(
            f"Saved {file}. In that folder, the same fit is: pumptest fit {_quoted(file.name)}{engine}"
        )

    def save_report(self, name: str, replace: bool = False) -> None:
        self.open_bench.reread()
        try:
            folder, result = self.places.report_folder(name, replace), self.open_bench.now.result
        except AlreadyThereError as error:
            self.message = Message(f"{error} Replace its results?", if_confirmed=partial(self.save_report, name, True))
            return

        def done(_: None) -> None:
            self.places.report = folder / "report.html"
            self.message = Message(f"Saved {self.places.report}.", shows_report=True)

        if result is None or self.open_bench.now.engine != self.engine:
            self.fit(then=partial(self.save_report, name, True))
        else:
            self._start("Writing the report", worker.reporting, (result, folder), done)

    def stop(self) -> None:
        if self.is_busy:
            self._worker.stop()

    def _start(
        self, stage: str, job: Callable[..., Any], arguments: tuple[Any, ...], done: Callable[[Any], None]
    ) -> None:
        def show(text: str) -> None:
            self.message = Message(f"{stage}… {text}" if text != stage else f"{stage}…")
            self._tell()

        def finish(action: Callable[[], object]) -> None:
            self.is_busy = False
            self.act(action)

        def say(message: Message) -> None:
            self.message = message

        def wait() -> None:
            try:
                outcome = self._worker.run(job, arguments, lambda text: self._hand_over(partial(show, text)))
            except PumpTestError as error:
                message = Message(str(error), is_fault=not isinstance(error, worker.StoppedError))
                self._hand_over(partial(finish, partial(say, message)))
            else:
                self._hand_over(partial(finish, partial(done, outcome)))

        self.is_busy, self.message = True, Message(f"{stage}…")
        threading.Thread(target=wait, daemon=True).start()

    def _hand_over(self, call: Callable[[], None]) -> None:
        try:
            self.soon(call)
        except RuntimeError:
            # The page was closed meanwhile.
            return

    def _tell(self) -> None:
        for watcher in list(self.watchers):
            watcher()


def _quoted(name: str) -> str:
    return name if name.replace(".", "").replace("_", "").replace("-", "").isalnum() else f'"{name}"'
