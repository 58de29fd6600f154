"""What a run of an earlier format lacks, made again from what it has.

Format 1 has no fitted.json, drift.npz, messages.json or records as read, and its forcing.nc has
no `as_built_` variables.
"""

import re

import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.forcing.fitted import FittedForcing
from hydrogeo.forcing.temperature import fit_temperature
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.samples.split import Split
from hydrogeo.terrain.hrus import HRUs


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
