"""The CSV files of a run folder: how they are written, and their one parser."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.messages import message
from hydrogeo.stations.variables import VARIABLES

_DATE, _WITH_HOUR = "%Y-%m-%d", "%Y-%m-%d %H:%M"
_FORMULA = r"(?=[=+\-@\t\r])(?![+-]?\d+\.?\d*$)"
_DATE_COLUMNS = {"date", "until", "issue", "event", "start", "end"}
_TEXT_COLUMNS = {"model", "task", "period", "unit", "variable", "station", "flag", "detail"}
_TEXT_COLUMNS |= {"id", "role", "site", "way"}
# After `date`, these have a column of numbers for each model or station, whatever it is called.
_SERIES = {"hydrographs", *VARIABLES, *(f"{variable}_filled" for variable in VARIABLES)}
_NETWORK_SERIES = re.compile(r"network/(?!(sites|subbasins|metrics|leave_one_out|.*_forecasts)$).*")
# These hold numbers alone, and none of the listed columns may have a gap.
_MEASURES = {"morphometry": ["area_km2"], "hypsometry": ["elevation_m"]}
_HRU_MEASURES = ["area_km2", "slope_pct", "elevation_m"]


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file with ISO dates, and an empty cell for a gap.

    Text that a spreadsheet would take for a formula gets an apostrophe before it.
    """
    table = table.set_axis(_guarded(pd.Series(table.columns, dtype=object)), axis=1)
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            table.isetitem(position, _guarded(table.iloc[:, position]))
        elif kind == np.float64:
            table.isetitem(position, _as_text(table.iloc[:, position].to_numpy()))
    path.parent.mkdir(parents=True, exist_ok=True)
    times = (column.dropna() for _, column in table.select_dtypes("datetime").items())
    has_hours = any(column.dt.hour.any() for column in times)
    layout = _WITH_HOUR if has_hours else _DATE
    table.to_csv(path, index=False, float_format="%.8g", date_format=layout, lineterminator="\n")


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """The table that `write_table` wrote; a `ValueError` for what it cannot have written."""
    path = folder / f"{name}.csv"
    if path.stem in _SERIES or _NETWORK_SERIES.fullmatch(name):
        return _read_series(path)
    table = pd.read_csv(path, converters=dict.fromkeys(_TEXT_COLUMNS, str))
    if path.stem in _MEASURES:
        return _numbers(table, without_gaps=_MEASURES[path.stem])
    dates = _DATE_COLUMNS | ({"month"} if path.stem == "availability" else set())
    for column in table:
        if column in dates and path.stem != "hrus":
            table[column] = _dates(table[column])
        elif table[column].dtype == object:
            table[column] = table[column].map(_unguarded).mask(table[column] == "")
    return table


def read_hru_table(path: Path, count: int) -> pd.DataFrame:
    """hrus.csv by HRU number, though a spreadsheet may have sorted it. The classes are text."""
    hrus = pd.read_csv(path, dtype=str, keep_default_na=False).map(_unguarded)
    hrus = hrus.set_index(hrus.pop("hru").astype(int)).sort_index()
    if list(hrus.index) != list(range(1, count + 1)):
        raise ValueError(message("it does not list HRUs 1 to {count}, each once", count=count))
    measures = _numbers(hrus[[*_HRU_MEASURES, "aspect_deg"]].replace("", "nan"), _HRU_MEASURES)
    return hrus.loc[:, ~hrus.columns.str.startswith("Unnamed: ")].assign(**measures)


def _read_series(path: Path) -> pd.DataFrame:
    titles = pd.read_csv(path, header=None, nrows=1, dtype=str, keep_default_na=False).iloc[0]
    table = pd.read_csv(path, index_col=0)
    if titles[0] != "date":
        raise ValueError(message("its first column is not 'date'"))
    series = _numbers(table).set_axis(titles[1:].map(_unguarded).tolist(), axis=1)
    return series.set_axis(_dates(table.index).rename("date")).reset_index(allow_duplicates=True)


def _dates(cells: pd.Series | pd.Index) -> pd.Series | pd.DatetimeIndex:
    """Parse dates only as we write them: a spreadsheet puts the day or the month first."""
    has_hours = pd.Series(cells, dtype=str).str.contains(":").any()
    return pd.to_datetime(cells, format=_WITH_HOUR if has_hours else _DATE)


def _numbers(table: pd.DataFrame, without_gaps: Collection[str] = ()) -> pd.DataFrame:
    """Refuse text and infinities, so that neither reaches a result."""
    numbers = table.astype(float)
    if np.isinf(numbers).any(axis=None):
        raise ValueError(message("a number is infinite"))
    for name in without_gaps:
        if numbers.empty or numbers[name].isna().any():
            raise ValueError(message("{name} lacks a value", name=name))
    return numbers


def _as_text(numbers: np.ndarray) -> np.ndarray:
    """Readings repeat, so each value is written out once. That is several times faster."""
    codes, distinct = pd.factorize(numbers + 0.0)
    return np.array([f"{value:.8g}" for value in distinct.tolist()] + [""], dtype=object)[codes]


def _guarded(cells: pd.Series) -> pd.Series:
    texts = [cell for cell in cells.unique() if isinstance(cell, str)]
    guarded = {text: f"'{text}" for text in texts if re.match(_FORMULA, text)}
    return cells.astype(object).replace(guarded) if guarded else cells


def _unguarded(cell: object) -> object:
    is_guarded = isinstance(cell, str) and re.match(f"'{_FORMULA}", cell)
    return str(cell)[1:] if is_guarded else cell
