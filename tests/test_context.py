"""Warnings, language and progress belong to one run, though others go on in the same process."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest

import hydrogeo as hg
from hydrogeo.core import messages, progress
from hydrogeo.core.errors import handling_warnings, ignoring_warnings, recording_warnings, warn
from hydrogeo.core.parallel import ThreadPool


def test_two_threads_keep_their_warnings_and_languages_apart():
    both = threading.Barrier(2, timeout=20)
    hooks = warnings.showwarning, warnings.filters, list(warnings.filters)

    def work(language):
        told = []
        with (
            messages.speaking(language, True),
            handling_warnings(told.append),
            recording_warnings() as own,
        ):
            both.wait()
            warn(f"First in {language}.")
            with ignoring_warnings():
                both.wait()
                warn("Nobody hears this.")
                assert hooks == (warnings.showwarning, warnings.filters, warnings.filters)
                assert warnings.filters is hooks[1]
            warn(f"Second in {messages.spoken_language()}.")
            both.wait()
            assert not told
        return own, told

    with ThreadPoolExecutor(2) as pool:
        for language, lists in zip(["es", "pt"], pool.map(work, ["es", "pt"]), strict=True):
            assert lists == 2 * ([f"First in {language}.", f"Second in {language}."],)


def test_a_thread_that_ignores_warnings_silences_no_other():
    with ThreadPoolExecutor(1) as pool, ignoring_warnings(), pytest.warns(hg.HydrogeoWarning):
        pool.submit(warn, "From a thread with a context of its own.").result()


def test_the_warnings_of_worker_threads_reach_their_run():
    for run in "ab":  # dask's threads are already there for the second
        seen = []
        with handling_warnings(seen.append), ThreadPool(2) as pool:
            dask.compute([dask.delayed(warn)(f"{run}{n}") for n in "12"], scheduler="threads")
            list(pool.map(warn, [f"{run}3", f"{run}4", f"{run}1"]))
        assert sorted(seen) == [f"{run}{n}" for n in "1234"]


def test_a_count_ends_though_its_loop_is_left():
    events = []
    with progress.listening(events.append):
        for item in progress.track("abc", "letters"):
            if item == "b":
                break
    counts = [progress.Counted("letters", done, 3) for done in (0, 1)]
    assert events == [*counts, progress.CountEnded("letters")]


def test_a_terminal_draws_bars(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress.showing_progress():
        for text in ("letters", "again"):
            assert list(progress.track("abc", text)) == list("abc")
        with progress.showing_progress(False):
            progress.note("hidden")
    shown = capsys.readouterr().err
    assert ("letters" in shown, "again" in shown, "hidden" in shown) == (True, True, False)
