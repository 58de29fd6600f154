"""The progress of long work, as events that go to the listeners of the present context.

The work calls `stage`, `note` and `track`. The terminal listens inside `showing_progress`, and
any other display inside `listening`.
"""

import time
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress, TaskID

from hydrogeo.core.messages import message, spoken

Item = TypeVar("Item")


@dataclass(frozen=True)
class StageStarted:
    text: str


@dataclass(frozen=True)
class StageFinished:
    text: str
    seconds: float


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Counted:
    text: str
    done: int
    total: int


@dataclass(frozen=True)
class CountEnded:
    """No more will be counted, though the total may not have been reached."""

    text: str


Event = StageStarted | StageFinished | Note | Counted | CountEnded
Listener = Callable[[Event], object]

_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())


@contextmanager
def stage(text: str) -> Iterator[None]:
    """Announce a stage, and its end unless it fails."""
    started = time.perf_counter()
    _send(StageStarted(text))
    yield
    _send(StageFinished(text, time.perf_counter() - started))


def note(text: str) -> None:
    """Announce a line among the stages."""
    _send(Note(text))


def track(items: Collection[Item], text: str) -> Generator[Item, None, None]:
    """Yield the items, and announce how many are done."""
    try:
        _send(Counted(text, 0, len(items)))
        for done, item in enumerate(items, 1):
            yield item
            _send(Counted(text, done, len(items)))
    finally:
        _send(CountEnded(text))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the block's events to a listener too. Their texts can still be translated."""
    with _heard_by(*_listeners.get(), listener):
        yield


@contextmanager
def showing_progress(enabled: bool = True) -> Iterator[None]:
    """Show the block's stages and bars on standard error, or hide them there."""
    others = [each for each in _listeners.get() if not isinstance(each, _Terminal)]
    terminal = _Terminal()
    try:
        with _heard_by(*others, *[terminal] * enabled):
            yield
    finally:
        terminal.close()


@contextmanager
def _heard_by(*listeners: Listener) -> Iterator[None]:
    token = _listeners.set(listeners)
    try:
        yield
    finally:
        _listeners.reset(token)


def _send(event: Event) -> None:
    for listener in _listeners.get():
        listener(event)


class _Terminal:
    """Prints the stages, and draws bars where there is a terminal or a notebook."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._display = Progress(console=self._console, transient=True)
        self._bars: dict[str, TaskID] = {}

    def __call__(self, event: Event) -> None:
        match event:
            case StageStarted(text):
                self._console.print(f"{spoken(text)} ...")
            case StageFinished(_, seconds) if seconds >= 1:
                took = message("done in {seconds:.0f} s", seconds=seconds)
                self._console.print(f"  {spoken(took)}", style="dim")
            case Note(text):
                self._console.print(spoken(text), style="dim")
            case Counted(text, done, total) if (
                self._console.is_interactive or self._console.is_jupyter
            ):
                if text not in self._bars:
                    self._bars[text] = self._display.add_task(f"  {spoken(text)}", total=total)
                    self._display.start()
                self._display.update(self._bars[text], completed=done)
            case CountEnded(text) if text in self._bars:
                self._display.remove_task(self._bars.pop(text))
                if not self._bars:
                    self.close()

    def close(self) -> None:
        if self._display.live.is_started:
            self._display.stop()
