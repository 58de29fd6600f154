"""Grouping places that are alike."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from hydrogeo.arrays import Floats, Integers


def alike(descriptions: Floats, most: int) -> Integers:
    """A group from 0 for each row, by Ward's method."""
    if len(descriptions) == 1:
        return np.zeros(1, dtype=int)
    labels = fcluster(linkage(descriptions, "ward"), most, "maxclust")
    return np.unique(labels, return_inverse=True)[1]


def group_weights(groups: Integers, shares: Floats) -> Floats:
    """(place, group) weights that give each group's mean."""
    weights = np.eye(groups.max() + 1)[groups] * shares[:, None]
    return weights / weights.sum(axis=0)
