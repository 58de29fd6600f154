"""Running the stores of a catchment: for flows, their derivatives, their history, or futures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from hydrogeo.core.arrays import Flags, Floats, Integers, Records, fields_of, records
from hydrogeo.core.dual import DUAL, as_duals
from hydrogeo.core.timestep import HOURS_A_DAY
from hydrogeo.models.hybrid.stores.kernel import History, Plan, advance, run_futures
from hydrogeo.models.hybrid.stores.parameters import Parameters
from hydrogeo.models.hybrid.stores.steps import (
    Catchment,
    StepParameters,
    Stores,
    first_stores,
    in_steps,
)
from hydrogeo.river.nodes import NONE
from hydrogeo.river.routing import Channels, Runoff, mean_rates

_PET_MEMORY_DAYS = 50

Arrays = TypeVar("Arrays", StepParameters, Stores)


@dataclass(frozen=True)
class Futures:
    """What may follow some steps of the past."""

    after: Integers  # the last step of the past, for each future
    rain_mm: Floats  # (future, step, hru)
    normals: Records  # (season, hru) weather, for all but the rain
    seasons: Integers  # (future, step) rows of the normals


@dataclass(frozen=True)
class Simulator:
    """A catchment under its weather. Flows are depths over the whole basin, in mm a step."""

    catchment: Catchment
    weather: Records  # (step, hru) `rain_mm`, `temperature_c` and `pet_mm`
    inflow_mm: Floats  # (step, inflow): of the river's inflows, and then of `also_given`
    mean_flow_mm: float  # daily; it sets the first level of the slow stores
    month_days: Integers | None = None  # where the steps are days, and the flow record is by months
    also_given: tuple[int, ...] = ()  # sub-basins whose outflow is already known

    def as_recorded(self, depths_mm: Floats) -> Floats:
        """Turn (step, ...) depths into the mean mm a day of each step of the flow record."""
        return mean_rates(depths_mm, self.catchment.step_days, self.month_days)

    def weather_in(self, is_marked: Flags) -> Records:
        """Return the weather of some steps of the flow record."""
        if self.month_days is not None:
            is_marked = np.repeat(is_marked[: self.month_days.size], self.month_days)
        return self.weather[np.flatnonzero(is_marked)]

    def until(self, count: int) -> Self:
        """Keep so many steps of the flow record."""
        month_days = None if self.month_days is None else self.month_days[:count]
        steps = count if month_days is None else month_days.sum()
        weather, inflow_mm = self.weather[:steps], self.inflow_mm[:steps]
        return replace(self, weather=weather, inflow_mm=inflow_mm, month_days=month_days)

    def by_day(self) -> Self:
        """Join every 24 hours into one step."""
        firsts = np.arange(0, len(self.weather), HOURS_A_DAY)
        sums = {
            name: np.add.reduceat(each, firsts) for name, each in fields_of(self.weather).items()
        }
        sums["temperature_c"] /= np.diff(firsts, append=len(self.weather))[:, None]
        mean_pet_mm = HOURS_A_DAY * self.catchment.mean_pet_mm
        return replace(
            self,
            catchment=replace(self.catchment, step_days=1.0, mean_pet_mm=mean_pet_mm),
            weather=records(**sums),
            inflow_mm=np.add.reduceat(self.inflow_mm, firsts),
        )

    def with_outflows(self, subbasins: Integers, outflow_mm: Floats) -> Self:
        """Take more outflows as given, so that nothing above them need be run."""
        inflow_mm = np.hstack([self.inflow_mm, outflow_mm])
        return replace(self, also_given=(*self.also_given, *subbasins), inflow_mm=inflow_mm)

    def runoff(self, parameters: Parameters) -> Runoff:
        """Return what each sub-basin gives the river, with the channels that are to carry it."""
        p, stores = self._start(parameters)
        every = np.arange(len(p.reaches))
        nowhere = np.full(every.size, NONE)
        apart = self._plan(p, every)._replace(
            downstream=nowhere, inflow_column=nowhere, has_reaches=False
        )
        depth_mm = np.empty((len(self.weather), every.size))
        history = _empty_history(stores, 0)
        advance(apart, p, stores, 0, self.weather, self.inflow_mm, depth_mm, history)
        channels = Channels(p.reaches, p.reach_lags)
        return Runoff(depth_mm, self.inflow_mm, channels, self.catchment.step_days, self.month_days)

    def flows_mm(self, parameters: Parameters, wanted: Integers) -> Floats:
        """Return the (step, wanted) outflow of some sub-basins, running only what feeds them."""
        return self._run(*self._start(parameters), wanted, float, steps_kept=0)[0]

    def flows_and_slopes(self, stepped: Parameters, wanted: Integers) -> tuple[Floats, Floats]:
        """Return `flows_mm` and its (step, wanted, lane) derivatives, for complex parameters."""
        p, stores = self._start(stepped)
        flows, _ = self._run(_as_duals(p), _as_duals(stores), wanted, DUAL, steps_kept=0)
        return flows["value"], flows["slopes"][..., : len(stepped.hrus)]

    def history(self, parameters: Parameters) -> tuple[Stores, History]:
        """Return the stores before the first step, and after every step."""
        every = np.arange(len(parameters.reaches))
        _, history = self._run(*self._start(parameters), every, float, len(self.weather))
        return self._start(parameters)[1], history

    def history_in_parts(
        self, parameters: Parameters, steps: int
    ) -> Iterator[tuple[slice, Stores, History]]:
        """Yield the `history` of so many steps at a time, with their rows, to spare memory."""
        p, stores = self._start(parameters)
        plan = self._plan(p, np.arange(len(parameters.reaches)))
        for first in range(0, len(self.weather), steps):
            rows = slice(first, first + steps)
            weather, before = self.weather[rows], Stores(*(each.copy() for each in stores))
            history = _empty_history(stores, len(weather))
            flows_mm = np.empty((len(weather), plan.wanted.size))
            advance(plan, p, stores, first, weather, self.inflow_mm[rows], flows_mm, history)
            yield rows, before, history

    def futures_mm(
        self, parameters: Parameters, futures: Futures, wanted: Integers, keeps_history: bool
    ) -> tuple[Floats, History]:
        """Return the (future, 1 + step, wanted) flows from the last step of the past on."""
        p, stores = self._start(parameters)
        count, steps = futures.seasons.shape
        flows_mm = np.empty((count, 1 + steps, wanted.size))
        history = _empty_history(stores, count * steps * keeps_history)
        run_futures(
            self._plan(p, wanted),
            p,
            stores,
            self.weather,
            self.inflow_mm,
            futures.after.astype(np.int64),
            futures.normals,
            futures.seasons.astype(np.int64),
            np.ascontiguousarray(futures.rain_mm, dtype=float),
            flows_mm,
            history,
        )
        return flows_mm, history

    def _start(self, parameters: Parameters) -> tuple[StepParameters, Stores]:
        p = in_steps(parameters, self.catchment)
        return p, first_stores(parameters, p, self.weather[0], self.mean_flow_mm)

    def _run(
        self, p: StepParameters, stores: Stores, wanted: Integers, kind: Any, steps_kept: int
    ) -> tuple[NDArray[Any], History]:
        flows = np.empty((len(self.weather), wanted.size), kind)
        history = _empty_history(stores, steps_kept)
        advance(self._plan(p, wanted), p, stores, 0, self.weather, self.inflow_mm, flows, history)
        return flows, history

    def _plan(self, p: StepParameters, wanted: Integers) -> Plan:
        catchment, river = self.catchment, self.catchment.river
        numbers = np.arange(len(river.subbasins))
        given = np.array([*river.inflow_subbasins, *self.also_given], int)
        is_run: Flags = river.feeding(wanted, given)
        is_run[given] = True
        inflow_column = np.full(numbers.size, NONE)
        inflow_column[given] = np.arange(given.size)
        ordinates = p.unit_hydrographs
        ordinates = ordinates["value"] if ordinates.dtype == DUAL else ordinates
        hru_list = np.argsort(catchment.subbasins, kind="stable")
        plan = Plan(
            order=numbers[is_run][::-1],
            wanted=wanted,
            downstream=river.downstream,
            has_reaches=bool(river.reaches),
            inflow_column=inflow_column,
            basin_share=river.subbasin_shares,
            ordinate_count=ordinates.shape[1] - (ordinates[:, ::-1] > 0).argmax(axis=1),
            hru_list=hru_list,
            first_hru=np.searchsorted(catchment.subbasins[hru_list], np.arange(numbers.size + 1)),
            hru_share=catchment.area_shares / river.subbasin_shares[catchment.subbasins],
            spread_c=catchment.temperature_spread_c,
            mean_pet_mm=catchment.mean_pet_mm,
            pet_memory_steps=_PET_MEMORY_DAYS / catchment.step_days,
        )
        return Plan(*map(_as_compiled, plan))


def _as_compiled(value: Any) -> Any:
    """One type for each argument, so that the kernel is compiled once."""
    if not isinstance(value, np.ndarray):
        return value if isinstance(value, bool) else float(value)
    return np.ascontiguousarray(value, np.int64 if value.dtype.kind in "iu" else value.dtype)


def _as_duals(stepped: Arrays) -> Arrays:
    return type(stepped)(*map(as_duals, stepped))


def _empty_history(stores: Stores, steps: int) -> History:
    kept = stores.hrus, stores.hillslopes, stores.reaches
    return History(*(np.empty((steps, len(each)), each.dtype) for each in kept))
