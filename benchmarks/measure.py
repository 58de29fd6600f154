"""What the benchmarks share: timing, peak memory and the place of the real data."""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

DATA = Path(os.environ.get("HYDROGEO_DATA", Path(__file__).parents[2] / "shared" / "data"))


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs."""
    durations = []
    for _ in range(repeats):
        gc.collect()
        started = time.perf_counter()
        work()
        durations.append(time.perf_counter() - started)
    return min(durations)


def in_new_process(*arguments: object, **variables: str) -> tuple[float, float]:
    """The seconds and the peak GB of a new Python process. Linux and macOS only."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, peak_bytes / 1e9
