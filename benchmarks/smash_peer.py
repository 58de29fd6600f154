"""The hybrid beside smash on the Iguaçu, both calibrated on all gauges with the same weather.

python benchmarks/smash_peer.py    (needs hydro-smash)

smash runs GR4 and its linear routing on cells of about 10 km. It is calibrated with uniform
parameters, and then with one set for each cell.
"""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyflwdir
import rasterio
import smash
from river_network import project_of

import hydrogeo as hg
from hydrogeo.config.project import read_project
from hydrogeo.forcing import river
from hydrogeo.pipeline.preparation import Prepared, prepare
from hydrogeo.samples import daily

CELLS_JOINED = 108
SMASH_CODES = {64: 1, 128: 2, 1: 3, 2: 4, 4: 5, 8: 6, 16: 7, 32: 8, 0: 7}  # clockwise from north
DISTRIBUTED_ITERATIONS = 30
BOUNDS = {"llr": (1.0, 20_000.0)}  # its usual 1,000 minutes a cell are too few for this river


def smash_model(prepared: Prepared, path: Path, last_day: pd.Timestamp) -> smash.Model:
    """Each cell gets the weather of the HRU at its outlet."""
    hrus, forcing = prepared.hrus, prepared.forcing.sel(time=slice(last_day))
    transform = hrus.raster.rio.transform()
    fine = pyflwdir.from_array(hrus.basin._network.codes, "d8", transform=transform, latlon=True)
    coarse, outlets = fine.upscale(CELLS_JOINED)
    codes = np.vectorize(SMASH_CODES.get)(coarse.to_array("d8"), 0).astype("i4")
    codes = np.pad(codes, 1)
    shifted = coarse.transform * rasterio.Affine.translation(-1, -1)
    profile = {"height": codes.shape[0], "width": codes.shape[1], "count": 1, "dtype": "int32"}
    with rasterio.open(path, "w", crs=4326, transform=shifted, nodata=0, **profile) as file:
        file.write(codes, 1)
    sites = hrus.network.sites
    mesh = smash.factory.generate_mesh(
        path,
        x=sites["lon"].tolist(),
        y=sites["lat"].tolist(),
        area=(1e6 * sites["area_km2"]).tolist(),
        code=sites["id"].tolist(),
        max_depth=2,
    )
    days = forcing.indexes["time"]
    period = {"start_time": str(days[0] - pd.Timedelta(days=1)), "end_time": str(days[-1])}
    model = smash.Model({"dt": 86_400, "adjust_interception": False, **period}, mesh)

    column, row = np.rint(~coarse.transform * (mesh["xmin"], mesh["ymax"])).astype(int)
    window = np.ix_(row + 1 + np.arange(mesh["nrow"]), column + 1 + np.arange(mesh["ncol"]))
    hru = np.pad(np.where(outlets >= 0, hrus.raster.values.flat[outlets], 1), 1, constant_values=1)
    normals = daily.monthly_normals(forcing, ("pr", "pet"), prepared.split)
    weather = daily.bridged(forcing, ("pr", "pet"), normals)
    model.atmos_data.prcp = weather["pr"].T[hru[window] - 1]
    model.atmos_data.pet = weather["pet"].T[hru[window] - 1]
    flows = river.flow_at_sites(forcing, prepared.records.get("flow"))
    is_seen = daily.settled(forcing) & prepared.split.covers("train", days)
    model.response_data.q = flows.where(pd.Series(is_seen, days), axis=0).fillna(-99).to_numpy().T
    return model


def main(folder: Path) -> None:
    (folder / "project.toml").write_text(project_of("iguacu", "hybrid") + "[network]\n", "utf-8")
    prepared = prepare(read_project(folder / "project.toml"))
    forcing, split, flow = prepared.forcing, prepared.split, prepared.records.get("flow")
    days = forcing.indexes["time"]
    observed = river.flow_at_sites(forcing, flow)
    tested = observed[daily.settled(forcing) & split.covers("test", days)]
    columns = {}

    def score(name: str, flows_m3s: np.ndarray, started: float) -> None:
        simulated = pd.DataFrame(flows_m3s, days, observed.columns)
        nse = {site: hg.scores.score(tested[site], simulated[site])["nse"] for site in tested}
        columns[name] = nse | {"CPU seconds": time.process_time() - started}

    hg.models.Hybrid(members=2, leave_one_out=False).fit(forcing, flow, split)  # loads the kernels
    started = time.process_time()
    hybrid = hg.models.Hybrid(leave_one_out=False).fit(forcing, flow, split)
    score("hybrid", hybrid.predict_network(forcing)["flow"].values, started)

    model = smash_model(prepared, folder / "d8.tif", pd.Timestamp(split.train[1]))
    whole = smash_model(prepared, folder / "d8.tif", days[-1])
    gauges = observed.columns[(model.response_data.q >= 0).any(axis=1)].tolist()
    options = {"cost_options": {"gauge": gauges}, "common_options": {"verbose": False}}
    steps = {
        "uniform": {},
        "distributed": {"termination_crit": {"maxiter": DISTRIBUTED_ITERATIONS}},
    }
    started = time.process_time()
    for mapping, optimize_options in steps.items():
        model.optimize(mapping, optimize_options=optimize_options | {"bounds": BOUNDS}, **options)
        for name, limits in (model.get_rr_parameters_bounds() | BOUNDS).items():
            if name in ("cp", "ct", "kexc", "llr"):  # it may end just beyond its own bounds
                inside = np.add(limits, [1e-2, -1e-2])
                model.set_rr_parameters(name, model.get_rr_parameters(name).clip(*inside))
        whole.rr_parameters.values = model.rr_parameters.values
        whole.forward_run(common_options={"verbose": False})
        score(f"smash, {mapping}", whole.response.q.T, started)
        print(pd.DataFrame(columns).round(3), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
