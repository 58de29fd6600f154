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
from hydrogeo.project.weather import Weather
from hydrogeo.report.contents import Contents, Rainfall, StationReview
from hydrogeo.samples.forcing import basin_mean


def report_contents(
    title: str, prepared: Prepared, outputs: Outputs, review: StationReview | None, folder: Path
) -> Contents:
    """The report's view of a run whose other files are already in `folder`."""
    weather = prepared.weather
    forcing = weather.forcing if weather else None
    return Contents(
        title=title,
        description=prepared.project.description,
        facts=describe(prepared),
        review=review,
        hrus=prepared.hrus,
        rainfall=_rainfall(prepared, weather, folder) if weather else None,
        basin_rain_mm=None if forcing is None else basin_mean(forcing["pr"]).to_series(),
        split=prepared.split if prepared.models else None,
        models={name: (model.kind, model.summary()) for name, model in prepared.models.items()},
        **vars(outputs),
    )


def _rainfall(prepared: Prepared, weather: Weather, folder: Path) -> Rainfall:
    gauges = weather.gauges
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
        methods = cross_validate(gauges, variogram=weather.variogram)
    if basin:
        for method in METHODS:
            variogram = weather.variogram if method == "kriging" else None
            areal = interpolate(gauges, basin, method, variogram=variogram).compute()
            methods.loc[method, "basin_mm"] = summarise(areal).item()
    thiessen = thiessen_polygons(gauges, basin) if basin else None
    return Rainfall(field_mm, summarise(gauges), is_annual, thiessen, methods)
