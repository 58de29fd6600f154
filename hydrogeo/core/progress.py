"""Progress of long stages, on standard error. Silent outside `showing_progress`."""

import time
from collections.abc import Collection, Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from rich.console import Console
from rich.progress import track as track_with_bar

from hydrogeo.core.messages import message
from hydrogeo.core.terminal import spoken

Item = TypeVar("Item")

_console: ContextVar[Console | None] = ContextVar("console", default=None)


@contextmanager
def showing_progress(enabled: bool = True) -> Iterator[None]:
    """Show the stages and bars of the work inside the block."""
    token = _console.set(
        Console(stderr=True, markup=False, highlight=False, soft_wrap=True) if enabled else None
    )
    try:
        yield
    finally:
        _console.reset(token)


@contextmanager
def stage(description: str) -> Iterator[None]:
    """Announce a stage, and its duration when that was noticeable."""
    console, started = _console.get(), time.perf_counter()
    if console:
        console.print(f"{spoken(description)} ...")
    yield
    seconds = time.perf_counter() - started
    if console and seconds >= 1:
        console.print(
            "  " + spoken(message("done in {seconds:.0f} s", seconds=seconds)), style="dim"
        )


def note(text: str) -> None:
    """A line among the stages."""
    if console := _console.get():
        console.print(spoken(text), style="dim")


def track(items: Collection[Item], description: str) -> Generator[Item, None, None]:
    """Iterate behind a progress bar, where there is a terminal or a notebook to draw it."""
    console = _console.get()
    if console and (console.is_terminal or console.is_jupyter):
        label = f"  {spoken(description)}"
        yield from track_with_bar(items, label, console=console, transient=True)
    else:
        yield from items
