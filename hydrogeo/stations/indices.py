"""Climate indices: the Madden-Julian RMM, the weekly Niño temperatures and ONI."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError
from hydrogeo.core.files import FilePath, existing_file
from hydrogeo.core.messages import message
from hydrogeo.stations.formats.request import Request
from hydrogeo.stations.formats.series import read_columns
from hydrogeo.stations.parsing.dates import DateProblem, assemble_dates, parse_dates
from hydrogeo.stations.parsing.numbers import Codes
from hydrogeo.stations.parsing.table import read_table
from hydrogeo.stations.parsing.texts import Source, open_sources
from hydrogeo.stations.variables import Variable

_SEASONS = ("DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ")
_NINO_COLUMNS = [f"nino{r}{kind}" for r in ("12", "3", "34", "4") for kind in ("", "_anomaly")]
_NUMBER = r"(-?\d+\.?\d*(?:[eE][+-]?\d+)?)"
_RMM_ROW = r"(\d{4})\s+(\d\d?)\s+(\d\d?)" + rf"\s+{_NUMBER}" * 4 + r"(?:\s.*)?"
_NINO_ROW = r"(\d\d[A-Z]{3}\d{4})" + r"\s*(-?\d+\.\d)" * 8
_ONI_ROW = rf"({'|'.join(_SEASONS)})\s+(\d{{4}})" + rf"\s+{_NUMBER}" * 2


def read_climate_index(path: FilePath) -> xr.Dataset:
    """Read the Bureau of Meteorology's RMM, or NOAA's weekly Niño or ONI, as they publish them.

    Args:
        path: One of those files; or any table of dates and titled columns, each value dated at
            the start of its period.

    Returns:
        One variable for each index, over `time`: the start of the day, the week, or ONI's middle
        month. The coordinate `known_on` is the day after the period that a value averages. ONI is
        a centred mean, and a forecast that uses it any earlier has seen the future.
    """
    source = open_sources(existing_file(path))[0]
    text = source.text
    if "RMM1" in text and re.search(rf"^\s*{_RMM_ROW}$", text, re.MULTILINE):
        rows = _rows(text, _RMM_ROW, path).astype(float)
        time = assemble_dates(rows[:, 0], rows[:, 1], rows[:, 2])
        names, values = ["rmm1", "rmm2", "phase", "amplitude"], rows[:, 3:]
        known_on = time + pd.Timedelta(days=1)
    elif re.search(r"Nino1\+2", text) and "Week" in text:
        rows = _rows(text, _NINO_ROW, path)
        try:
            time = parse_dates(pd.Series(rows[:, 0])) - pd.Timedelta(days=3)
        except DateProblem as problem:
            raise InputError("{path}: {problem}", path=path, problem=problem) from None
        names, values, known_on = _NINO_COLUMNS, rows[:, 1:], time + pd.Timedelta(days=7)
    elif re.search(r"SEAS\s+YR", text):
        rows = _rows(text, _ONI_ROW, path)
        time = assemble_dates(
            rows[:, 1].astype(int), [_SEASONS.index(s) + 1 for s in rows[:, 0]], 1
        )
        names, values, known_on = ["nino34", "oni"], rows[:, 2:], time + pd.DateOffset(months=2)
    else:
        return _titled_columns(source)
    if time.hasnans or time.has_duplicates:
        raise InputError(
            "{path} has dates that repeat or do not exist. Download it again.", path=path
        )
    table = pd.DataFrame(values.astype(float), time.rename("time"), names)
    index = table.where(table.abs() < 99).to_xarray()
    return index.assign_coords(known_on=("time", known_on.to_numpy()))


def _titled_columns(source: Source) -> xr.Dataset:
    anything = Variable(
        "predictor", message("a predictor"), "", (), -np.inf, np.inf, gap_codes=(999, 999.9, 9999)
    )
    request = Request(anything, Codes(list(anything.gap_codes), has_trace=False))
    values = read_columns(read_table(source), request).sort_index()
    return values.rename_axis("time").to_xarray()


def _rows(text: str, pattern: str, path: FilePath) -> np.ndarray:
    """Split each line from the first that fits a pattern; a later one that does not is an error."""
    rows = []
    for number, line in enumerate(text.split("\n"), start=1):
        if row := re.fullmatch(pattern, line.strip()):
            rows.append(row.groups())
        elif rows and line.strip():
            raise InputError(
                "{path}, line {number} is cut or altered. Download it again.",
                path=path,
                number=number,
            )
    if not rows:
        raise InputError("{path} has no rows of values. Download it again.", path=path)
    return np.array(rows, dtype=object)
