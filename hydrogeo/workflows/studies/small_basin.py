"""What the curve-number method takes from a run: its HRUs and its time of concentration."""

from contextlib import suppress

import numpy as np
import pandas as pd

from hydrogeo.analysis.design.curve_number import LARGEST_AREA_KM2, SmallBasin
from hydrogeo.analysis.inputs.storms import curve_numbers_of
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import Severity, numeral
from hydrogeo.runs.run import Run
from hydrogeo.stations.parsing.headers import plain
from hydrogeo.stations.parsing.numbers import parse_number

_FORMULAS = {"temez": "Témez", "kirpich": "Kirpich"}
_MEASURES = ["area_km2", "slope_pct", "aspect_deg", "elevation_m"]
_LEAST_HOURS, _MOST_HOURS = 0.05, 120


def small_basin_of(
    run: Run, areas_km2: Floats, curve_number: float | FilePath, concentration: str | float
) -> tuple[SmallBasin, pd.DataFrame, str]:
    """The basin; its HRUs' numbers and classes; and its time of concentration as text."""
    classes = pd.DataFrame({"hru": np.arange(1, areas_km2.size + 1)})
    if run.has("hrus.csv"):
        classes = run.hru_table(areas_km2.size).drop(columns=_MEASURES).reset_index()
    hours, description = _concentration(run, concentration)
    if areas_km2.sum() > LARGEST_AREA_KM2:
        warn(
            "The curve-number method is meant for basins of up to {most} km², and this one has "
            "{area:,.0f}. Its peaks are probably too high.",
            most=LARGEST_AREA_KM2,
            area=areas_km2.sum(),
            severity=Severity.GRAVE,
        )
    basin = SmallBasin(curve_numbers_of(curve_number, classes), float(areas_km2.sum()), hours)
    return basin, classes, description


def _concentration(run: Run, given: str | float) -> tuple[float, str]:
    if (formula := plain(str(given))) in _FORMULAS:
        measures = run.hrus.basin.morphometry if run.hrus else {}
        hours = {name: float(measures.get(f"tc_{name}_h", np.nan)) for name in _FORMULAS}
        if not hours[formula] > 0:
            raise InputError(
                "The run has no sloping channel from which to find a time of concentration. Give "
                "it in hours, as in --concentration 2.5."
            )
        both = "; ".join(
            f"{_FORMULAS[name]} {each:.3g} h" for name, each in hours.items() if name != formula
        )
        return hours[formula], numeral(f"{hours[formula]:.3g} h, {_FORMULAS[formula]} ({both})")
    with suppress(ValueError):
        if _LEAST_HOURS <= (given_hours := parse_number(str(given))) <= _MOST_HOURS:
            return given_hours, numeral(f"{given_hours:g} h")
    raise InputError(
        "The time of concentration is 'temez', 'kirpich', or from {least_hours} to {most_hours} "
        "hours, not '{given}'.",
        least_hours=_LEAST_HOURS,
        most_hours=_MOST_HOURS,
        given=given,
    )
