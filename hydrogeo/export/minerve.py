"""RS MINERVE: one CSV dataset, with a column for each station and sensor."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import message
from hydrogeo.export.places import Stations
from hydrogeo.export.source import Source, check_gaps, longest_stretch, optional_pet
from hydrogeo.export.text import write_csv

_HEADING_ROWS = ("Station", "X", "Y", "Z", "Sensor", "Category", "Unit", "Interpolation")
_SENSORS = {
    "pr": ("P", "Precipitation", "mm/d"),
    "tas": ("T", "Temperature", "C"),
    "pet": ("ETP", "Evapotranspiration", "mm/d"),
    "flow": ("Q", "Flow", "m3/s"),
}
_DEPTHS = ("pr", "pet")
_INTERPOLATION = "ConstantBefore"  # a value holds for the step that ends at its time
_EFFECT_OF_GAPS = message("would fill a gap with the value after it")


def write(source: Source, folder: Path) -> None:
    """Write dataset.csv and stations.csv."""
    stations = Stations.of(source, "tas", *optional_pet(source))
    check_gaps(source, stations.weather, _EFFECT_OF_GAPS, has_code=True)
    places = stations.table[["name", "x_m", "y_m", "elevation_m"]].round(1).to_numpy().tolist()
    columns = {}
    for name, weather in stations.weather.items():
        values = weather.to_numpy()
        if name in _DEPTHS:
            values = values / source.step_days[:, None]
        for place, series in zip(places, values.T, strict=True):
            columns[*place, *_SENSORS[name], _INTERPOLATION] = series
    if source.flow_m3s is not None:
        flow_m3s = _usable_flow(source, source.flow_m3s).to_numpy()
        columns[*_outlet(source, stations), *_SENSORS["flow"], _INTERPOLATION] = flow_m3s

    stations.write_table(folder)
    path = folder / "dataset.csv"
    write_csv(pd.DataFrame([_HEADING_ROWS, *columns]).T, path, header=False)
    table = pd.DataFrame(np.column_stack(list(columns.values())))
    table.insert(0, "end", source.ends.strftime("%d.%m.%Y %H:%M:%S"))
    write_csv(table, path, mode="a", header=False, na_rep="NA", float_format="%.4f")


def _usable_flow(source: Source, flow_m3s: pd.Series) -> pd.Series:
    """Cut the flow to its longest whole stretch: it drives nothing, so a gap stops nothing."""
    whole_m3s = flow_m3s.where(longest_stretch(flow_m3s.notna().to_numpy()))
    if whole_m3s.count() == flow_m3s.count():
        return flow_m3s
    problem = message(
        "The observed flow has gaps, and {model} {effect}.",
        model=source.target,
        effect=_EFFECT_OF_GAPS,
    )
    if source.allow_gaps:
        warn(problem)
        return flow_m3s
    warn(
        "{problem} So only its longest whole stretch is written, {first:%Y-%m-%d} to "
        "{last:%Y-%m-%d}. --allow-gaps writes all of it.",
        problem=problem,
        first=whole_m3s.first_valid_index(),
        last=whole_m3s.last_valid_index(),
    )
    return whole_m3s


def _outlet(source: Source, stations: Stations) -> tuple[str, float, float, float]:
    """Find the name, X, Y and Z of the flow's station; with no DEM, it stands at the first."""
    if source.terrain is None:
        x_m, y_m, height_m = stations.table.loc[0, ["x_m", "y_m", "elevation_m"]]
    else:
        x_m, y_m = source.terrain.outlet.to_crs(stations.crs).get_coordinates().iloc[0]
        height_m = source.terrain.hypsometry_m[0]
    return "outlet", round(x_m, 1), round(y_m, 1), round(height_m, 1)
