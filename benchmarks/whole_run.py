"""Time and memory of the demo and of the Cloverdale run, beside merely loading TensorFlow."""

import tempfile
from pathlib import Path

from measure import DATA, in_new_process


def main() -> None:
    """Each job runs twice: with nothing compiled yet, and again."""
    peer_s, peer_gb = in_new_process("-c", "import keras", TF_CPP_MIN_LOG_LEVEL="3")
    print(f"import keras: {peer_s:.1f} s, {peer_gb:.2f} GB")
    jobs = {"demo": ["demo"], "Cloverdale": ["run", DATA / "russian-river" / "project.toml"]}
    for name, arguments in jobs.items():
        with tempfile.TemporaryDirectory() as scratch:
            for attempt in ("first", "later"):
                command = ["-m", "hydrogeo", *arguments, "--quiet", "--out", Path(scratch, attempt)]
                seconds, peak_gb = in_new_process(*command, NUMBA_CACHE_DIR=scratch)
                print(
                    f"{name}, {attempt} run: {seconds:.0f} s ({seconds / peer_s:.1f} x), "
                    f"{peak_gb:.2f} GB ({peak_gb / peer_gb:.1f} x)"
                )


if __name__ == "__main__":
    main()
