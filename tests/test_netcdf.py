"""NetCDF under an accented folder, with a netCDF4 library that refuses one as it does on Windows.

All the data are synthetic.
"""

import os
import pickle
import shutil

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from dask.distributed import Client

import hydrogeo as hg
from hydrogeo.core import netcdf
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.export.formats import FORMATS as EXPORTS
from hydrogeo.workflows.demo import write_demo

FORMATS = ("NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA")


class Refusing(netCDF4.Dataset):
    def __init__(self, path, *args, **options):
        if "memory" not in options and not os.path.abspath(path).isascii():  # noqa: PTH100
            raise FileNotFoundError(2, "No such file or directory", path)
        super().__init__(path, *args, **options)


@pytest.fixture
def accented(tmp_path, monkeypatch):
    """The working folder, which is the temporary folder too."""
    folder = tmp_path / "José" / "Hidrología"
    folder.mkdir(parents=True)
    monkeypatch.setattr(netCDF4, "Dataset", Refusing)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def cube():
    rain_mm = np.random.default_rng(0).gamma(0.5, 8, (40, 6, 5)).astype("f4")
    rain_mm[3, 2, 1] = np.nan
    coords = {
        "time": pd.date_range("2001-01-01", periods=40),
        "y": 9_400_500.0 - 1000 * np.arange(6),
        "x": 600_500.0 + 1000 * np.arange(5),
    }
    attrs = {"units": "mm", "long_name": "rain", "comment": "río", "power": 2.0}
    return xr.DataArray(rain_mm, coords, name="pr", attrs=attrs).rio.write_crs(32717)


def test_the_library_does_refuse(accented, cube):
    with pytest.raises(FileNotFoundError):
        cube.to_netcdf("rain.nc", engine="netcdf4")


@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_opens_lazily_and_survives_a_trip_to_a_worker(accented, tmp_path, cube, kind):
    cube.drop_vars("spatial_ref").to_netcdf(tmp_path / "rain.nc", format=kind, engine="netcdf4")
    shutil.copy(tmp_path / "rain.nc", accented)
    with netcdf.open_dataset("rain.nc", chunks={"time": 40}) as stored:
        assert stored["pr"].chunks
        sent = pickle.dumps(stored["pr"])
    assert len(sent) < cube.nbytes
    os.chdir(tmp_path.parent)
    np.testing.assert_array_equal(pickle.loads(sent), cube)


def test_workers_in_other_processes_read_it(accented, cube):
    hg.write_cube(cube, "rain.nc")
    with (
        Client(n_workers=1, threads_per_worker=2, dashboard_address=None),
        netcdf.open_dataset("rain.nc", chunks={}) as stored,
    ):
        np.testing.assert_array_equal(stored["pr"].compute(), cube)


@pytest.mark.parametrize("kind", FORMATS[:4])
@pytest.mark.parametrize("where", [".", "../.."])
def test_a_file_that_was_cut_short_is_refused(accented, tmp_path, cube, kind, where):
    cube.drop_vars("spatial_ref").to_netcdf(tmp_path / "whole.nc", format=kind, engine="netcdf4")
    (accented / where / "cut.nc").write_bytes((tmp_path / "whole.nc").read_bytes()[:-2000])
    with pytest.raises(OSError, match="cut short|truncated|HDF error"):
        netcdf.load_dataset(accented / where / "cut.nc")


def layout(path):
    """What a program written in C sees: the netCDF4 library's view, and the type of each text."""
    with netCDF4.Dataset(path) as file, h5py.File(path) as raw:
        return {
            name: (
                getattr(owner, "dimensions", None) if name != "/" else list(file.dimensions),
                (owner.dtype, owner.filters()["zlib"]) if name != "/" else file.data_model,
                {
                    key: (repr(owner.getncattr(key)), raw[name].attrs.get_id(key).dtype.kind)
                    for key in owner.ncattrs()
                },
            )
            for name, owner in {"/": file, **file.variables}.items()
        }


def test_a_cube_is_the_same_file_under_any_folder(accented, tmp_path, cube):
    hg.write_cube(cube, tmp_path / "plain.nc")
    for _ in range(2):  # the second replaces the first, which it must know for ours
        hg.write_cube(cube.chunk(time=7), "lluvia_año.nc")
    copy = shutil.copy("lluvia_año.nc", tmp_path / "copy.nc")
    assert layout(copy) == layout(tmp_path / "plain.nc")
    xr.testing.assert_identical(xr.load_dataset(copy), xr.load_dataset(tmp_path / "plain.nc"))
    np.testing.assert_array_equal(netcdf.load_dataset("lluvia_año.nc")["pr"], cube)
    with netCDF4.Dataset(copy, "a") as file:  # NCO and CDO edit in place
        file.comment = "edited"


@pytest.mark.parametrize("name", ["hours.nc", "hours.zarr"])
def test_an_hourly_cube_keeps_its_hours(accented, cube, name):
    hours = pd.date_range("2001-01-01 05:00", periods=40, freq="h")
    hg.write_cube(cube.assign_coords(time=hours), name)
    stored = netcdf.load_dataset(name)
    assert list(stored.indexes["time"]) == list(hours)
    assert list(stored["time_bnds"].values[:, 1]) == list(hours + pd.Timedelta(hours=1))
    np.testing.assert_array_equal(stored["pr"], cube)


@pytest.mark.filterwarnings("ignore:gr4j knows the outlet alone")
def test_a_whole_project_under_an_accented_folder(accented, monkeypatch):
    monkeypatch.setattr("hydrogeo.report.page.figures_of", lambda _: ())
    project = write_demo(accented)
    text = project.read_text("utf-8").replace("resolution_m = 500", "resolution_m = 4000")
    text = text[: text.index("[[model]]")] + '[[model]]\nkind = "gr4j"'
    project.write_text(text, "utf-8")
    for _ in range(2):  # the second reads the first's stages
        hg.run(project.name, "run", progress=False)
    january = {"start": "2005-01", "end": "2005-01"}
    rain_mm = netcdf.load_dataset("run/rain.nc")["pr"].sel(time="2005-01")

    np.testing.assert_array_equal(hg.read_gridded("run/rain.nc").sel(time="2005-01"), rain_mm)
    np.testing.assert_allclose(hg.isohyets("run", "2005-01").field, rain_mm.sum("time"), 1e-5)
    netcdf.save_dataset(rain_mm[0].drop_encoding().rio.write_crs(32616).to_dataset(), "model.nc")
    with ignoring_warnings():
        for to in EXPORTS:
            hg.export_run("run", to, to, **january, progress=False)
        hg.export_run("run", "wflow", "onto", onto="model.nc", **january, progress=False)
        hg.predict(
            "run",
            "inputs/synthetic_rain_mm.csv",
            "predicted",
            tmax="inputs/synthetic_tmax_c.csv",
            tmin="inputs/synthetic_tmin_c.csv",
            progress=False,
        )
    np.testing.assert_array_equal(netcdf.load_dataset("raven/rain.nc")["pr"], rain_mm)
    np.testing.assert_allclose(netcdf.load_dataset("onto/forcing.nc")["precip"], rain_mm, 1e-5)
    ran, predicted = (pd.read_csv(f"{name}/hydrographs.csv") for name in ("run", "predicted"))
    np.testing.assert_allclose(predicted["gr4j"][-1000:], ran["gr4j"][-1000:], 1e-4)
