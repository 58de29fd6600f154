"""One step of the stores that delay water. Each conserves it, and is stable for any step.

They are compiled, for use in other kernels, on floats or on dual numbers. A step's inflow enters
first, and the outflow leaves after it. More inflow never gives less outflow or less storage.
"""

import math
from typing import Any

import numba

compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
inlined = numba.njit(cache=True, nogil=True, error_model="numpy", forceinline=True)


@inlined
def linear_store(storage: Any, inflow: Any, delay_steps: Any) -> tuple[Any, Any]:
    """Return the outflow and the new storage of a store that delays water by `delay_steps`.

    This is the exponential recession of Maillet (1905), by an implicit step.

    >>> linear_store(0.0, 8.0, 1.0)
    (4.0, 4.0)
    """
    filled = storage + inflow
    outflow = filled / (1 + delay_steps)
    return outflow, filled - outflow


@inlined
def power_store(storage: Any, inflow: Any, capacity: Any) -> tuple[Any, Any]:
    """Step a store whose outflow goes with the fifth power of its water, as `linear_store` does.

    This is the routing store of GR4J (Perrin, Michel and Andréassian, 2003). Its equation is
    solved exactly over the step, so the storage never ends a step above `capacity`.
    """
    filled = storage + inflow
    kept = filled / math.sqrt(math.sqrt(1 + (filled / capacity) ** 4))
    return filled - kept, kept


@inlined
def delay_line(waiting: Any, ordinates: Any, row: int, count: int, clock: int, inflow: Any) -> Any:
    """Spread an inflow over the coming steps by a row's first ordinates; return what arrives now.

    That row of `waiting` is a ring that holds what is due at each step; `clock` counts the steps.
    """
    now = due = clock % waiting.shape[1]
    if inflow > 0:
        for lag in range(count):
            waiting[row, due] += ordinates[row, lag] * inflow
            due = 0 if due == waiting.shape[1] - 1 else due + 1
    arriving = waiting[row, now]
    waiting[row, now] = 0.0
    return arriving
