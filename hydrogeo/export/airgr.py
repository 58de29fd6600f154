"""airGR: the basin's mean series as its BasinObs table, and the R that loads it."""

from pathlib import Path

import pandas as pd

from hydrogeo.core.messages import message
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.export.places import basin_series
from hydrogeo.export.source import Source, check_gaps
from hydrogeo.export.text import write_csv, write_template

_COLUMNS = {"pr": "P", "tas": "T", "pet": "E"}
_LITRES_A_M3 = 1000


def write(source: Source, folder: Path) -> None:
    """Write BasinObs.csv, HypsoData.csv and load.R."""
    means = basin_series(source, "tas", "pet")
    amounts = means.columns.drop("tas", errors="ignore")
    means[amounts] = means[amounts].clip(lower=0)  # airGR takes dew, a negative PET, for a gap
    series = {name: values.to_xarray() for name, values in means.items()}
    check_gaps(source, series, message("would drop every date up to the last gap"))
    table = means.rename(columns=_COLUMNS).round(4)
    table.insert(
        0, "DatesR", source.time.strftime("%Y-%m-%d %H:%M" if source.step == "hour" else "%Y-%m-%d")
    )
    if source.flow_m3s is not None:
        table["Qls"] = _LITRES_A_M3 * source.flow_m3s
        flow_mm_day = m3s_to_mm_day(source.flow_m3s.to_numpy(), source.area_km2)
        table["Qmm"] = flow_mm_day * source.step_days
    write_csv(table, folder / "BasinObs.csv", na_rep="NA")
    if source.terrain is not None:
        heights_m = pd.DataFrame({"HypsoData": source.terrain.hypsometry_m})
        write_csv(heights_m, folder / "HypsoData.csv")
    write_template(
        "load.R",
        folder,
        area_km2=source.area_km2,
        step=source.step,
        has_heights=source.terrain is not None,
    )
