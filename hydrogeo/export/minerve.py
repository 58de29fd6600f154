"""RS MINERVE: one CSV dataset, with a column for each station and sensor."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.errors import warn
from hydrogeo.export.gaps import check_gaps, longest_stretch
from hydrogeo.export.source import Source
from hydrogeo.export.stations import Stations
from hydrogeo.export.text import write_csv

_ROWS = ("Station", "X", "Y", "Z", "Sensor", "Category", "Unit", "Interpolation")
_SENSORS = {
    "pr": ("P", "Precipitation", "mm/d"),
    "tas": ("T", "Temperature", "C"),
    "flow": ("Q", "Flow", "m3/s"),
}
_INTERPOLATION = "Constant before"  # a value holds for the step that ends at its time
_EFFECT_OF_GAPS = "would fill a gap with the value after it"


def write(source: Source, folder: Path) -> None:
    """Write dataset.csv."""
    stations = Stations.of(source, "tas")
    check_gaps(source, stations.weather, _EFFECT_OF_GAPS, has_code=True)
    places = stations.table[["name", "x_m", "y_m", "elevation_m"]].round(1).to_numpy().tolist()
    columns = {}
    for name, values in stations.weather.items():
        rates = values.to_numpy() / (source.step_days[:, None] if name == "pr" else 1)
        for place, series in zip(places, rates.T, strict=True):
            columns[*place, *_SENSORS[name], _INTERPOLATION] = series
    if source.flow_m3s is not None:
        flow_m3s = _usable_flow(source, source.flow_m3s).to_numpy()
        columns[*_outlet(source, stations), *_SENSORS["flow"], _INTERPOLATION] = flow_m3s

    stations.write_table(folder)
    write_csv(pd.DataFrame([_ROWS, *columns]).T, folder / "dataset.csv", header=False)
    table = pd.DataFrame(np.column_stack(list(columns.values())))
    table.insert(0, "end", source.ends.strftime("%d.%m.%Y %H:%M:%S"))
    options = {"mode": "a", "header": False, "na_rep": "NA", "float_format": "%.4f"}
    write_csv(table, folder / "dataset.csv", **options)


def _usable_flow(source: Source, flow_m3s: pd.Series) -> pd.Series:
    """The flow drives nothing, so a gap in it shortens it and does not stop the export."""
    kept = flow_m3s.where(longest_stretch(flow_m3s.notna().to_numpy()))
    if kept.count() == flow_m3s.count():
        return flow_m3s
    problem = f"The observed flow has gaps, and {source.target} {_EFFECT_OF_GAPS}."
    if source.allow_gaps:
        warn(problem)
        return flow_m3s
    first, last = kept.dropna().index[[0, -1]]
    warn(
        f"{problem} So only its longest whole stretch is written, {first:%Y-%m-%d} to "
        f"{last:%Y-%m-%d}. --allow-gaps writes all of it."
    )
    return kept


def _outlet(source: Source, stations: Stations) -> tuple[str, float, float, float]:
    if source.terrain is None:
        x_m, y_m, height_m = stations.table.loc[0, ["x_m", "y_m", "elevation_m"]]
    else:
        x_m, y_m = source.terrain.outlet.to_crs(stations.crs).get_coordinates().iloc[0]
        height_m = source.terrain.hypsometry_m[0]
    return "outlet", round(x_m, 1), round(y_m, 1), round(height_m, 1)
