"""Every command that takes a run, through the command line, on the runs of every release."""

import shutil
from pathlib import Path

import pytest

from hydrogeo.export.formats import FORMATS

FROZEN = Path(__file__).parents[1] / "frozen"
SHORT = "record is too short"
STUDIES_OF_A_SHORT_RUN = dict.fromkeys(
    ["frequency", "design", "design-storm", "availability"], SHORT
)

# What a run cannot give, and why. The release that wrote it refused the same, for the same reason.
REFUSALS = {
    "run-v1": STUDIES_OF_A_SHORT_RUN,
    "run-v1-every-model": STUDIES_OF_A_SHORT_RUN,
    "run-v2": STUDIES_OF_A_SHORT_RUN,
    "hours-v2": STUDIES_OF_A_SHORT_RUN
    | dict.fromkeys(["swatplus", "swat2012"], "needs daily weather"),
    "months-v2": {"isohyets": "holds no rain cube"}
    | dict.fromkeys(["design", "design-storm"], "needs daily or hourly rain")
    | dict.fromkeys(["raven", "wflow", "hms", "geotiff"], "needs gridded rain"),
    "run-v3": dict.fromkeys(["frequency", "design"], SHORT),
}


def commands_on(run, storm):
    files = {name: run / "stations" / f"{name}.csv" for name in ("tmax", "tmin", "pet", "flow")}
    records = [
        word for name, file in files.items() if file.exists() for word in (f"--{name}", file)
    ]
    return {
        "predict": ["predict", run, "--rain", run / "stations" / "pr.csv", *records],
        "scenario": ["predict", run, "--rain-factor", 0.9],
        "isohyets": ["isohyets", run, "--from", "2001-03"],
        "frequency": ["frequency", run],
        "design": ["design", run],
        "design-storm": ["design", run, "--storm", storm],
        "availability": ["availability", run],
        **{
            to: ["export", run, "--to", to, "--from", "2001-03", "--until", "2001-04"]
            for to in FORMATS
        },
    }


@pytest.mark.parametrize("stored", sorted(FROZEN.iterdir()), ids=lambda run: run.name)
def test_each_command_works_or_says_what_the_run_lacks(
    stored, command, write, tmp_path, no_pictures
):
    run = shutil.copytree(stored, tmp_path / "run")
    storm = write("date,rain\n2020-01-01,40\n2020-01-02,90\n")
    for name, arguments in commands_on(run, storm).items():
        code, _, error = command(*arguments, "--out", tmp_path / name)
        if reason := REFUSALS[stored.name].get(name):
            assert (code, reason in " ".join(error.split())) == (2, True), (name, error)
        else:
            assert code == 0, (name, error)
            assert any((tmp_path / name).iterdir()), name
