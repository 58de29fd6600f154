"""Gathering what the report shows."""

from pathlib import Path

import pandas as pd
import xarray as xr

from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.isohyets import mean_annual
from hydrogeo.interpolation.methods import METHODS
from hydrogeo.interpolation.thiessen import thiessen_polygons
from hydrogeo.interpolation.validation import cross_validate
from hydrogeo.project.check import describe
from hydrogeo.project.modelling import Outputs
from hydrogeo.project.preparation import Prepared
from hydrogeo.report.contents import Contents, Rainfall
from hydrogeo.samples.forcing import basin_mean


def report_contents(title: str, prepared: Prepared, outputs: Outputs, folder: Path) -> Contents:
    """The report's view of a run whose other files are already in `folder`."""
    forcing, gauges = prepared.forcing, prepared.gauges
    return Contents(
        title=title,
        description=prepared.project.description,
        facts=describe(prepared),
        hrus=prepared.hrus,
        rainfall=None if gauges is None else _rainfall(prepared, gauges, folder),
        basin_rain_mm=None if forcing is None else basin_mean(forcing["pr"]).to_series(),
        split=prepared.split if prepared.models else None,
        models={name: (model.kind, model.summary()) for name, model in prepared.models.items()},
        **vars(outputs),
    )


def _rainfall(prepared: Prepared, gauges: xr.DataArray, folder: Path) -> Rainfall:
    basin = prepared.hrus.basin if prepared.hrus else None
    is_annual = gauges.dropna("time", how="all").indexes["time"].month.nunique() == 12

    def summarise(rain: xr.DataArray) -> xr.DataArray:
        if is_annual:
            return mean_annual(rain)
        return rain.sel(time=gauges.notnull().any("station")).sum("time", skipna=False)

    chunks = {"time": 256, "y": 256, "x": 256}
    with xr.open_dataset(folder / "rain.nc", chunks=chunks, decode_coords="all") as stored:
        # The file is local, so no cluster may be asked to read it.
        field_mm = summarise(stored["pr"]).compute(scheduler="threads")
        field_mm = field_mm.rio.write_crs(stored.rio.crs)

    methods = pd.DataFrame(index=pd.Index(METHODS, name="method"))
    if (gauges.count("station") > 1).any():
        methods = cross_validate(gauges, variogram=prepared.variogram)
    if basin:
        for method in METHODS:
            variogram = prepared.variogram if method == "kriging" else None
            areal = interpolate(gauges, basin, method, variogram=variogram).compute()
            methods.loc[method, "basin_mm"] = summarise(areal).item()
    thiessen = thiessen_polygons(gauges, basin) if basin else None
    return Rainfall(field_mm, summarise(gauges), is_annual, thiessen, methods)
