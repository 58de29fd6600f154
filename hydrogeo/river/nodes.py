"""A river as typed nodes: sub-basins that give water, reaches that delay it, and sites.

Every basin is a `River`; a lumped one has a single sub-basin, no reach, and a site at its outlet.
In code, sub-basins are counted from 0 at the outlet, and each drains to a lower number. In files
and tables they are numbered from 1, and 0 stands for none.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.terrain.network.sites import GAUGE, INFLOW, OUTLET_ID, POINT

OUTLET = np.zeros(1, int)  # as a list of sub-basins
NONE = -1  # below the outlet


@dataclass(frozen=True)
class Subbasin:
    """Ground whose runoff joins, at the head of one reach, the water from upstream."""

    number: int
    area_km2: float
    downstream: int


@dataclass(frozen=True)
class Reach:
    """The channel that carries all the water of a sub-basin to that sub-basin's outlet."""

    subbasin: int
    length_km: float
    slope: float  # m/m


@dataclass(frozen=True)
class Site:
    """A named place at the outlet of a sub-basin."""

    kind: ClassVar[str]
    id: str
    subbasin: int


class Gauge(Site):
    """A site whose flow is measured, so that models can learn from it."""

    kind = GAUGE


class Point(Site):
    """A site whose flow is wanted."""

    kind = POINT


class Inflow(Site):
    """A gauge below a dam or a transfer, whose measured flow replaces all that lies upstream."""

    kind = INFLOW


Node = Subbasin | Reach | Site

_SITES: dict[str, type[Site]] = {each.kind: each for each in (Gauge, Point, Inflow)}


@dataclass(frozen=True)
class River:
    """A tree of sub-basins, with their reaches and the sites on them."""

    subbasins: tuple[Subbasin, ...]  # by number
    reaches: tuple[Reach, ...]  # one for each sub-basin; none in a river of one sub-basin
    sites: tuple[Site, ...]  # in the order of the columns of a table of flows

    @classmethod
    def lumped(cls, area_km2: float) -> Self:
        """Make the river of a basin that is not divided."""
        return cls((Subbasin(0, area_km2, NONE),), (), (Gauge(OUTLET_ID, 0),))

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Self:
        """Make the river whose `columns` a forcing or a saved model holds."""
        downstream = np.asarray(columns["downstream"], int) - 1
        numbers = np.arange(downstream.size)
        if (downstream >= numbers).any() or not (columns["subbasin_km2"] > 0).all():
            raise InputError("The forcing's river network is incomplete. Build the forcing again.")

        def rows(*values: Any) -> Iterable[tuple[Any, ...]]:
            return zip(*(np.asarray(each).tolist() for each in values), strict=True)

        subbasins = rows(numbers, columns["subbasin_km2"], downstream)
        reaches = rows(numbers, columns["reach_km"], columns["reach_slope"])
        sites = rows(columns["site_role"], columns["site_id"], columns["site_subbasin"] - 1)
        return cls(
            tuple(Subbasin(*row) for row in subbasins),
            tuple(Reach(*row) for row in reaches) if numbers.size > 1 else (),
            tuple(_SITES[kind](str(name), subbasin) for kind, name, subbasin in sites),
        )

    def columns(self) -> dict[str, np.ndarray]:
        """Return the river as it is stored: plain arrays by sub-basin and by site."""
        return {
            "downstream": self.downstream + 1,
            "subbasin_km2": self.subbasin_km2,
            "reach_km": self.reach_km,
            "reach_slope": self.reach_slope,
            "site_id": np.array([site.id for site in self.sites], str),
            "site_role": np.array([site.kind for site in self.sites], str),
            "site_subbasin": subbasins_of(self.sites) + 1,
        }

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """Every node, each after all those that send it water."""
        in_subbasin: list[list[Node]] = [[subbasin] for subbasin in self.subbasins]
        at_outlets: list[Reach | Site] = [*self.reaches, *self.inflows, *self.gauges, *self.points]
        for node in at_outlets:
            in_subbasin[node.subbasin].append(node)
        return tuple(node for nodes in reversed(in_subbasin) for node in nodes)

    # The sites.

    @property
    def gauges(self) -> list[Site]:
        """The sites that models learn from and are scored at."""
        return [site for site in self.sites if isinstance(site, Gauge)]

    @property
    def points(self) -> list[Site]:
        """The sites with no record."""
        return [site for site in self.sites if isinstance(site, Point)]

    @property
    def inflows(self) -> list[Site]:
        """The sites whose measured flow replaces all that lies upstream."""
        return [site for site in self.sites if isinstance(site, Inflow)]

    @property
    def inflow_subbasins(self) -> Integers:
        """The sub-basins that end at the inflows."""
        return subbasins_of(self.inflows)

    @property
    def outlet_gauge(self) -> str | None:
        """The id of the gauge at the outlet, if there is one."""
        return next((gauge.id for gauge in self.gauges if gauge.subbasin == 0), None)

    def next_sites(self, among: Iterable[Site]) -> dict[Site, Site | None]:
        """For each of some sites, find the first of the others that its water reaches.

        Of sites that share a sub-basin's outlet, each is taken to lie above the next.
        """
        among = list(among)
        first_at = {site.subbasin: site for site in reversed(among)}
        stops = np.append(self.first_below(subbasins_of(among)), NONE)
        below = {}
        for position, site in enumerate(among):
            beside = (other for other in among[position + 1 :] if other.subbasin == site.subbasin)
            below[site] = next(beside, first_at.get(stops[self.downstream[site.subbasin]]))
        return below

    def site_table(self) -> pd.DataFrame:
        """Return each site's `kind`, `area_km2`, next site `downstream` and `subbasin`, by id."""
        rows = [
            (site.kind, self.upstream_km2[site.subbasin], below and below.id, site.subbasin + 1)
            for site, below in self.next_sites(self.sites).items()
        ]
        ids = pd.Index([site.id for site in self.sites], name="site")
        return pd.DataFrame(rows, ids, ["kind", "area_km2", "downstream", "subbasin"])

    # The sub-basins and their reaches as arrays, for formulas and for compiled kernels.

    @cached_property
    def downstream(self) -> Integers:
        """The sub-basin that each drains to; `NONE` for the outlet's."""
        return np.array([subbasin.downstream for subbasin in self.subbasins])

    @cached_property
    def subbasin_km2(self) -> Floats:
        """Each sub-basin's own area."""
        return np.array([subbasin.area_km2 for subbasin in self.subbasins])

    @cached_property
    def upstream_km2(self) -> Floats:
        """The area that drains through each sub-basin's outlet."""
        return self.accumulated(self.subbasin_km2)

    @cached_property
    def subbasin_shares(self) -> Floats:
        """Each sub-basin's own share of the basin."""
        return self.subbasin_km2 / self.upstream_km2[0]

    @cached_property
    def upstream_shares(self) -> Floats:
        """The share of the basin that drains through each sub-basin's outlet."""
        return self.upstream_km2 / self.upstream_km2[0]

    @cached_property
    def reach_km(self) -> Floats:
        """The length of each sub-basin's reach; 0 where there is none."""
        return np.array([reach.length_km for reach in self.reaches] or [0.0])

    @cached_property
    def reach_slope(self) -> Floats:
        """The slope of each sub-basin's reach, in m/m."""
        return np.array([reach.slope for reach in self.reaches] or [1.0])

    # What drains where.

    def accumulated(self, by_subbasin: Floats) -> Floats:
        """Add to each sub-basin's row the rows of all the sub-basins above it."""
        totals = by_subbasin.copy()
        for subbasin in reversed(self.subbasins[1:]):
            totals[subbasin.downstream] += totals[subbasin.number]
        return totals

    def first_below(self, stops: Integers) -> Integers:
        """For each sub-basin, find the first of `stops` that its water reaches, or `NONE`."""
        first = np.full(len(self.subbasins), NONE)
        first[stops] = stops
        for subbasin in self.subbasins[1:]:
            if first[subbasin.number] == NONE:
                first[subbasin.number] = first[subbasin.downstream]
        return first

    def above(self, subbasin: int) -> Flags:
        """Mark a sub-basin and all those that drain through it."""
        return self.first_below(np.array([subbasin])) == subbasin

    def feeding(self, subbasins: Integers, given: Integers | None = None) -> Flags:
        """Mark the sub-basins whose runoff reaches any of some, and is not replaced on its way.

        It is replaced at the inflows; or else at the sub-basins whose outflow is `given`.
        """
        given = self.inflow_subbasins if given is None else given
        return np.isin(self.first_below(np.r_[subbasins, given]), subbasins)

    def require_course_of(self, other: "River") -> None:
        """Refuse another river than the one that a model was fitted on, which is this one."""
        if not (
            np.array_equal(self.downstream, other.downstream)
            and np.array_equal(self.inflow_subbasins, other.inflow_subbasins)
        ):
            raise another_river()


def another_river() -> InputError:
    """Return the error for a model that is given another river than it was fitted on."""
    return InputError(
        "The model was fitted on another river network than the forcing's. Build the "
        "forcing on the same HRUs."
    )


def subbasins_of(places: Iterable[Any]) -> Integers:
    """Return the sub-basin of each of some sites, or of their records."""
    return np.array([place.subbasin for place in places], dtype=int)
