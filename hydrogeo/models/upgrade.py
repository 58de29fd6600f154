"""Reading the saved models of earlier formats, one format at a time.

In format 1 the arrays had flat names, and packed several things each. In format 2 a hybrid had its
own description of the river, and the regional model and the ensemble did not route their runoff.
The names on both sides are written out, so that no later change to a model alters this reading.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from hydrogeo.models.nn.keras_files import NETWORK_FILE, read_dense_weights

Arrays = dict[str, np.ndarray]

_LOGISTIC_PARTS = ("hidden_kernel", "hidden_bias", "output_kernel", "output_bias")
_LSTM_PARTS = ("input_kernel", "recurrent_kernel", "bias")
_HRU_PARAMETERS = (
    *("soil_mm", "saturation_width", "pet_factor", "wet_pet_factor", "stress_fill"),
    *("percolation_per_day", "excess_per_mm", "snow_c", "melt_c", "melt_mm_per_c"),
    *("snowfall_factor", "cold_memory", "sun_share", "full_cover_mm", "pet_delay_share"),
)
_ROUTING_PARAMETERS = (
    *("lag_days", "lag_shape", "direct_share", "slow_share"),
    *("routing_mm", "slow_days", "quick_gain", "slow_gain"),
)
_REACH_PARAMETERS = (
    *("celerity_m_s", "storage_share", "bankfull_mm", "floodplain_share", "floodplain_factor"),
)


def upgrade_from_2(kind: str, old: Arrays) -> Arrays:
    """Return the arrays of a model of format 2 under their names of format 3."""
    new = {name: array for name, array in old.items() if "catchment.drainage." not in name}
    for name in old:
        if name.endswith("catchment.drainage.downstream"):
            catchment = name.removesuffix(".drainage.downstream")
            new |= _under(f"{catchment}.river", _river(old, catchment))
    if kind not in ("regional", "ensemble"):
        return new
    is_divided = old["layout"].size > 0
    # A lumped basin is one sub-basin. On a river, the LSTMs took all above an outlet as one basin.
    is_own_ground = not is_divided and (kind == "regional" or not old["is_calibrated"])
    paths = {
        "outlets.by_number": "grounds.subbasins" if is_own_ground else "grounds.above",
        "intervals": "intervals",
        "blends": "correction.of_runoff" if is_own_ground else "correction.at_gauges",
    }

    def renamed(name: str) -> str:
        name = name.replace("members.regional.", "outlets.").replace("members.narx.", "narx.0.")
        for path, new_path in paths.items():
            if name.startswith(f"{path}."):
                number, _, rest = name.removeprefix(f"{path}.").partition(".")
                return f"{new_path}.{int(number) - 1}.{rest}"
        return name.replace("outlets.", "grounds.").replace("members.hybrid.", "hybrid.")

    return {renamed(name): new[name] for name in new} | {"is_routed": np.array(not is_divided)}


def _river(old: Arrays, catchment: str) -> Arrays:
    """Of its sites, such a hybrid kept only the inflows' places, which are all that it needs."""
    drainage = f"{catchment}.drainage"
    shares = np.bincount(old[f"{catchment}.subbasins"], old[f"{catchment}.area_shares"])
    inflows = old[f"{drainage}.inflows"] + 1
    return {
        "downstream": old[f"{drainage}.downstream"] + 1,
        "subbasin_km2": shares * old[f"{drainage}.area_km2"],
        "reach_km": old[f"{drainage}.reach_km"],
        "reach_slope": old[f"{drainage}.reach_slope"],
        "site_id": inflows.astype(str),
        "site_role": np.full(inflows.size, "inflow"),
        "site_subbasin": inflows,
    }


def upgrade_from_1(kind: str, task: str, old: Arrays, folder: Path) -> Arrays:
    """Return the arrays of a model of format 1 under their names of format 2."""
    if kind == "huites" and _LOGISTIC_PARTS[0] not in old:  # its weights are in the Keras file
        weights = read_dense_weights(folder / NETWORK_FILE)
        old = old | {name: part[None] for name, part in zip(_LOGISTIC_PARTS, weights, strict=True)}
    new = _UPGRADES[kind, task](old)
    if "range_names" in old:
        least, most = old["range_limits"].T
        new |= _under(
            "training_ranges", {"names": old["range_names"], "least": least, "most": most}
        )
    return new


def _under(path: str, arrays: Arrays) -> Arrays:
    return {f"{path}.{name}": array for name, array in arrays.items()}


def _renamed(old: Arrays, *unchanged: str, **old_names: str) -> Arrays:
    """Take those of the named arrays that there are. Loading names any that is needed."""
    old_names |= {name: name for name in unchanged}
    return {name: old[old_name] for name, old_name in old_names.items() if old_name in old}


def _unpacked(packed: np.ndarray, *names: str) -> Arrays:
    return dict(zip(names, packed, strict=True))


def _scaler(path: str, packed: np.ndarray) -> Arrays:
    return _under(path, _unpacked(packed, "centre", "gain"))


def _climate(old: Arrays) -> Arrays:
    return _under("climate", _renamed(old, "variables", monthly_normals="normals"))


def _gr4j(old: Arrays) -> Arrays:
    parameters = _unpacked(old["parameters"], "x1_mm", "x2_mm", "x3_mm", "x4_days")
    return _climate(old) | _under("parameters", parameters) | _renamed(old, area_shares="shares")


def _time_delay(old: Arrays) -> Arrays:
    new = _climate(old) | _renamed(old, "weights", "peak_mm", is_stable="stable")
    new |= _under("scaler", _renamed(old, "centre", "gain"))
    for name in old["variables"]:
        summary = _renamed(old, patterns=f"patterns_{name}", mean=f"mean_{name}")
        new |= _under(f"summaries.{name}", summary)
    return new


def _lstm_network(old: Arrays, number: int) -> Arrays:
    count = sum(name.startswith("part_") for name in old)
    *of_layers, kernel, bias = (old[f"part_{part}"][number] for part in range(count))
    new = {"output_kernel": kernel, "output_bias": bias}
    for position, array in enumerate(of_layers):
        layer, part = divmod(position, len(_LSTM_PARTS))
        new[f"layers.{layer}.{_LSTM_PARTS[part]}"] = array
    return new


def _lstm_simulation(old: Arrays) -> Arrays:
    basin = _renamed(old, "mean_rain_mm", area_shares="shares", rain_patterns="patterns")
    new = _climate(old) | _under("basin", basin) | _under("network", _lstm_network(old, 0))
    return (
        new | _scaler("input_scaler", old["scaler"]) | _scaler("flow_scaler", old["target_scaler"])
    )


def _lstm_forecast(old: Arrays) -> Arrays:
    new = _under("rain", _renamed(old, gauge_ids="gauges", hru_patterns="patterns"))
    new |= _scaler("input_scaler", old["scaler"]) | _scaler("target_scaler", old["target_scaler"])
    for lead in range(len(old["part_0"])):
        new |= _under(f"networks.{lead}", _lstm_network(old, lead))
    return new


def _hybrid(old: Arrays) -> Arrays:
    """Such a model is a river of one sub-basin."""
    mean_pet_mm, mean_flow_mm = old["means_mm"]
    count = old["shares"].size
    drainage: dict[str, Any] = {
        "downstream": [-1],
        "reach_km": [0.0],
        "reach_slope": [1.0],
        "area_km2": 1.0,
    }
    drainage["inflows"] = np.zeros(0, int)
    catchment = _renamed(old, area_shares="shares", temperature_spread_c="spread_c")
    catchment |= {"subbasins": np.zeros(count, int), "mean_pet_mm": mean_pet_mm}
    catchment |= {"step_days": np.array(1.0)}
    catchment |= _under("drainage", {name: np.asarray(value) for name, value in drainage.items()})
    new = _climate(old) | _under("catchment", catchment)
    new |= {"inflow_normals_mm": np.zeros((12, 0)), "interval_weights": old["interval"][None]}
    for number, table in enumerate(old["parameters"]):
        of_hrus, of_routing = np.split(table, [len(_HRU_PARAMETERS)], axis=1)
        tables = {
            "hrus": (np.c_[of_hrus, np.ones(count)], (*_HRU_PARAMETERS, "rain_factor")),
            "hillslopes": (of_routing[:1].copy(), _ROUTING_PARAMETERS),
            "reaches": (np.ones((1, len(_REACH_PARAMETERS))), _REACH_PARAMETERS),
        }
        for group, (values, names) in tables.items():
            new[f"members.{number}.parameters.{group}"] = unstructured_to_structured(
                values, names=names
            )
        new[f"members.{number}.mean_flow_mm"] = mean_flow_mm
    return new | (_under("correction", _correction(old)) if "corrector" in old else {})


def _correction(old: Arrays) -> Arrays:
    zones = _renamed(old, "gauge_ratios", area_shares="shares", of_hrus="zones")
    zones |= _renamed(old, gauge_ids="gauges", rain_weights="place_zones")
    new = _under("zones", zones) | _renamed(old, share="network_share", flow_scale_mm="scale_mm")
    for number, (gains, weights) in enumerate(
        zip(old["input_gains"], old["corrector"], strict=True)
    ):
        network = {"hidden": old["hidden"], "input_gains": gains, "weights": weights}
        new |= _under(f"networks.{number}", network)
    return new


def _hybrid_forecast(old: Arrays) -> Arrays:
    errors = _unpacked(old["error_slopes"], "slopes_with_normal_rain", "slopes_with_known_rain")
    errors |= _renamed(old, mean_flow_m3s="usual_m3s") | {"subbasin": np.array(0)}
    return _under("hybrid", _hybrid(old)) | _under("errors.0", errors)


def _hybrid_event(old: Arrays) -> Arrays:
    return _under("hybrid", _hybrid(old)) | _renamed(old, "min_storm_mm")


def _storm_model(old: Arrays, response: Arrays) -> Arrays:
    new = _renamed(old, "min_storm_mm", "input_count") | _under("response", response)
    if "wetness_normals" in old:
        new |= _under("wetness_normals", _unpacked(old["wetness_normals"], "rain_mm", "pet_mm"))
    return new


def _huites(old: Arrays) -> Arrays:
    scaling = _renamed(old, "rain_scale_mm") | {"rain_power": old.get("rain_power", np.array(1.0))}
    if "wetness_scaler" in old:
        scaling |= _scaler("wetness_scaler", old["wetness_scaler"])
    response = _under("scaling", scaling) | _renamed(old, "extreme_m3s", "screened")
    for path, prefix in (("all_floods", ""), ("ordinary_floods", "ordinary_")):
        weights = _renamed(old, **{part: prefix + part for part in _LOGISTIC_PARTS})
        response |= _under(f"{path}.weights", weights)
        response |= _under(path, _renamed(old, flow_scale_m3s=f"{prefix}flow_scale_m3s"))
    return _storm_model(old, response)


def _anomaly_model(old: Arrays) -> Arrays:
    mean, _, std = old["seasonal_scaler"]
    regression = _renamed(old, "coefficients", "components", "variance_share", "weights")
    new = _under("normals", {"mean": mean, "std": std}) | _under("regression", regression)
    return new | _renamed(old, error_quantiles="errors")


def _eto(old: Arrays) -> Arrays:
    return _scaler("scaler", old["scaler"]) | _renamed(old, "weights", largest_eto_mm="most_mm")


_UPGRADES: dict[tuple[str, str], Callable[[Arrays], Arrays]] = {
    ("gr4j", "simulation"): _gr4j,
    ("mlp", "simulation"): _time_delay,
    ("narx", "simulation"): _time_delay,
    ("elman", "simulation"): _time_delay,
    ("lstm", "simulation"): _lstm_simulation,
    ("hybrid", "simulation"): _hybrid,
    ("persistence", "forecast"): lambda old: {},
    ("climatology", "forecast"): lambda old: _renamed(old, "normal_m3s"),
    ("periodic-ar", "forecast"): _anomaly_model,
    ("ssa", "forecast"): _anomaly_model,
    ("mlp", "forecast"): _anomaly_model,
    ("lstm", "forecast"): _lstm_forecast,
    ("hybrid", "forecast"): _hybrid_forecast,
    ("mean-event", "event"): lambda old: _storm_model(old, _renamed(old, "mean_m3s")),
    ("linear-event", "event"): lambda old: _storm_model(
        old, _renamed(old, "slopes", "intercept_m3s")
    ),
    ("huites", "event"): _huites,
    ("hybrid", "event"): _hybrid_event,
    ("eto", "evapotranspiration"): _eto,
}
