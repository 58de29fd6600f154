"""Polygons of labelled cells."""

from collections import defaultdict
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from rasterio import features

from hydrogeo.core.arrays import Integers


def outlines(labels: Integers, transform: Affine, crs: Any) -> gpd.GeoSeries:
    """One multipolygon for each positive label, indexed by it."""
    cells = labels if labels.dtype in (np.uint8, np.uint16) else labels.astype(np.int32, copy=False)
    parts = defaultdict(list)
    for shape, label in features.shapes(cells, labels > 0, transform=transform):
        parts[int(label)].append(shapely.geometry.shape(shape))
    order = sorted(parts)
    return gpd.GeoSeries([shapely.MultiPolygon(parts[label]) for label in order], order, crs=crs)
