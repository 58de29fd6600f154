import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, as_completed
from threadpoolctl import threadpool_info

import hydrogeo as hg
from hydrogeo.interpolation.kriging import Kriging
from tests.synthetic import random_gauges

VARIOGRAM = hg.Variogram("spherical", 40e3, nugget=0.1)


def cube_of(days, resolution_m, count=12):
    gauges = random_gauges(count, days)
    return hg.interpolate(gauges, hg.Grid.covering(gauges, resolution_m), variogram=VARIOGRAM)


def test_the_graph_and_the_chunks_do_not_grow_with_the_job():
    for cube in (cube_of(365, 50, count=100), cube_of(30 * 365, 50, count=100)):
        chunks = cube.data.npartitions
        assert chunks <= len(cube.data.dask) < 1.3 * chunks
        assert np.prod(cube.data.chunksize) * 4 < 42e6


def test_blas_has_one_thread_inside_a_task_and_its_own_after(monkeypatch):
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, estimate = set(), Kriging.estimate
    monkeypatch.setattr(
        Kriging, "estimate", lambda *given: seen.update(blas_threads()) or estimate(*given)
    )
    before = blas_threads()
    for _ in range(5):
        cube_of(2100, 2000).compute()
        assert (seen, blas_threads()) == ({1}, before)


@pytest.mark.filterwarnings("ignore:Sending large graph")
def test_worker_processes_give_the_same_values_though_one_is_lost():
    cube = cube_of(8000, 400)[:, ::7, ::7]
    expected = cube.values
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        pending = cube.persist()
        futures = client.futures_of(pending)
        holder = client.who_has([first := next(as_completed(futures))])[first.key][0]
        assert not all(future.done() for future in futures)
        nanny = next(each for each in cluster.workers.values() if each.worker_address == holder)
        nanny.process.process._process.kill()
        np.testing.assert_array_equal(pending.values, expected)
        assert holder not in client.nthreads()


@pytest.mark.parametrize("name", ["lluvia año.nc", "rain.zarr"])
def test_a_written_cube_reads_back(tmp_path, name):
    gauges = random_gauges(days=1100)
    gauges[5] = np.nan
    cube = hg.interpolate(gauges, hg.Grid.covering(gauges, 400), "idw")[:, :3]
    for _ in range(2):
        hg.write_cube(cube, tmp_path / name)
    stored = xr.load_dataset(tmp_path / name, decode_coords="all")
    np.testing.assert_array_equal(stored["pr"], cube)
    assert stored.rio.crs == cube.rio.crs
    np.testing.assert_array_equal(hg.read_gridded(tmp_path / name), cube)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_foreign_file_is_not_replaced(write):
    with pytest.raises(hg.OutputError, match="did not write it"):
        hg.write_cube(cube_of(2, 9000), write("mine", "rain.nc"))
