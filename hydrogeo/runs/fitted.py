"""fitted.json: what a run learnt from its records, so that it can treat new ones alike.

Format 1 has no fitted.json, drift.npz, messages.json or records as read, and its forcing.nc has
no `as_built_` variables. What it lacks is fitted again from what it has.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.core.files import read_text, write_json
from hydrogeo.forcing.fitted import FittedForcing, PetFormula
from hydrogeo.forcing.temperature import FittedTemperature, fit_temperature, twelve_months
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.corrections import Correction, JumpCorrection, TrendCorrection
from hydrogeo.terrain.hrus import HRUs

FITTED = "fitted.json"

Corrections = Mapping[str, Sequence[Correction]]  # by variable, in the order in which they apply

_CORRECTIONS: dict[str, type[Correction]] = {"jump": JumpCorrection, "trend": TrendCorrection}


def write_fitted(fitted: FittedForcing, corrections: Corrections, folder: Path) -> None:
    """Write all but the rain's method, which run.json holds."""
    kinds = {kind: name for name, kind in _CORRECTIONS.items()}
    content = {
        "temperature": {
            variable: {
                "method": each.method.as_json(),
                "lapse_c_per_km": each.lapse_c_per_km,
                "offsets_c": None if each.offsets_c is None else _offsets_as_json(each.offsets_c),
                "cell_heights_m": _map_as_json(each.cell_heights_m),
            }
            for variable, each in fitted.temperature.items()
        },
        "pet": fitted.pet and asdict(fitted.pet),
        "lattices": fitted.lattices,
        "corrections": {
            variable: [{"kind": kinds[type(each)], **asdict(each)} for each in own]
            for variable, own in corrections.items()
        },
    }
    write_json(folder / FITTED, content)


def read_fitted(
    folder: Path, rain_method: InterpolationMethod | None
) -> tuple[FittedForcing, Corrections]:
    """Read the fitted forcing and the corrections that `write_fitted` wrote."""
    stored = json.loads(read_text(folder / FITTED))
    temperature = {
        variable: FittedTemperature(
            InterpolationMethod.from_json(each["method"]),
            each["lapse_c_per_km"],
            each["offsets_c"] and _offsets_from_json(each["offsets_c"], variable),
            each.get("cell_heights_m") and xr.DataArray.from_dict(each["cell_heights_m"]),
        )
        for variable, each in stored["temperature"].items()
    }
    pet = stored["pet"] and PetFormula(**stored["pet"])
    lattices = tuple((points, is_mean) for points, is_mean in stored["lattices"])
    corrections = {
        variable: [_CORRECTIONS[each.pop("kind")](**each) for each in own]
        for variable, own in stored["corrections"].items()
    }
    return FittedForcing(rain_method, temperature, pet, lattices), corrections


def _map_as_json(values: xr.DataArray | None) -> dict[str, Any] | None:
    return None if values is None else values.reset_coords(drop=True).drop_attrs().to_dict()


def _offsets_as_json(offsets_c: xr.DataArray) -> dict[str, Any]:
    """The stations with their places, and each month's offsets; null where there is none."""
    places = {
        name: {"values": _nulled(coord.values), "attrs": coord.attrs}
        for name, coord in offsets_c.coords.items()
        if coord.dims == ("station",)
    }
    return {"places": places, "by_month": _nulled(offsets_c.values)}


def _offsets_from_json(stored: Mapping[str, Any], variable: str) -> xr.DataArray:
    coords: dict[str, Any] = {"time": twelve_months()}
    for name, place in stored["places"].items():
        kind = object if name in ("station", "station_name") else float
        coords[name] = ("station", np.array(place["values"], dtype=kind), place["attrs"])
    by_month = np.array(stored["by_month"], dtype=float)
    return xr.DataArray(by_month, coords, ("time", "station"), variable, {"units": "degC"})


def _nulled(values: np.ndarray) -> Any:
    return np.where(pd.isna(values), np.array(None), values).tolist()


@ignoring_warnings()  # the run has given them
def fitted_forcing_of_format_1(
    project: Project,
    hrus: HRUs | None,
    split: Split | None,
    rain_method: InterpolationMethod | None,
    extremes: dict[str, xr.DataArray | None],
    forcing: xr.Dataset | None,
) -> FittedForcing:
    """The temperature stations' offsets are fitted again, on the records that the run used."""
    temperature = {}
    if hrus and (settings := project.temperature):
        temperature = {
            name: fit_temperature(
                record, hrus.basin, settings.method, settings.lapse_c_per_km, split
            )
            for name, record in extremes.items()
            if record is not None
        }
    names = [] if forcing is None else map(str, forcing)
    found = filter(None, (re.fullmatch(r"pr_lattice_(\d+)(x5)?", name) for name in names))
    lattices = tuple((int(match[1]), bool(match[2])) for match in found)
    return FittedForcing(rain_method, temperature, project.pet_formula, lattices)
