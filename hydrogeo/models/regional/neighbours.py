"""What the gauged basins nearby say of an ungauged one, by simple kriging.

Nearness is the best single guide where gauges are dense (Oudin et al., 2008). Far from every
gauge the weights fade to zero, and only the basin's attributes count.
"""

import numpy as np

from hydrogeo.core.arrays import Floats

# The share of the variance that fades over each distance. The rest is each basin's own.
_SILL_BY_RANGE_KM = {30: 0.2, 150: 0.35, 600: 0.15}
_NEAR_KM = 300
_EARTH_RADIUS_KM = 6371.0


def kriging_weights(gauged: Floats, wanted: Floats) -> Floats:
    """Return (wanted, gauged) weights. Places are (lon, lat) rows; one with a NaN has none."""
    return np.linalg.solve(_among(gauged), _covariance(gauged, wanted)).T


def leave_one_out_weights(gauged: Floats) -> Floats:
    """Return the weights that estimate each gauged basin from all the others (Dubrule, 1983)."""
    precision = np.linalg.inv(_among(gauged))
    return np.eye(len(gauged)) - precision / np.diag(precision)[:, None]


def neighbour_count(gauged: Floats, place: Floats) -> int:
    """Count the gauged basins near a place, which is a table of one row."""
    return int((_chord_km(gauged, place) < _NEAR_KM).sum())


def _among(places: Floats) -> Floats:
    covariance = _covariance(places, places)
    np.fill_diagonal(covariance, 1)
    return covariance


def _covariance(places: Floats, others: Floats) -> Floats:
    chord_km = _chord_km(places, others)
    parts = [sill * np.exp(-chord_km / range_km) for range_km, sill in _SILL_BY_RANGE_KM.items()]
    return np.nan_to_num(np.sum(parts, axis=0))


def _chord_km(places: Floats, others: Floats) -> Floats:
    cosine = _unit_vectors(places) @ _unit_vectors(others).T
    return _EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * cosine, 0))


def _unit_vectors(places: Floats) -> Floats:
    lon, lat = np.radians(places).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
