"""Refusing the gaps that a model would take for weather."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, joined, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.export.source import Source, labels_of

CANNOT_CROSS = message("cannot run across a gap")


def check_gaps(
    source: Source, series: Mapping[str, xr.DataArray], effect: Message, *, has_code: bool = False
) -> None:
    """Refuse a gap in any of the series, and name a way round it.

    Args:
        source: The run.
        series: Arrays by variable, each with time as its first dimension.
        effect: What the model would do with a gap, as words that follow its name.
        has_code: Whether the format has a code for a gap. If so, and the user allows gaps, a gap
            is only warned of.
    """
    gaps = {
        name: values.isnull().any(values.dims[1:]).to_numpy() for name, values in series.items()
    }
    is_gap = np.any(list(gaps.values()), axis=0)
    if not is_gap.any():
        return
    problem = message(
        "The run in {folder} has no {variables} for some or all of the basin on {steps} ({dates}). "
        "{model} {effect}.",
        folder=source.folder,
        variables=labels_of([name for name in gaps if gaps[name].any()]),
        steps=TimeStep(source.step).counted(int(is_gap.sum())),
        dates=listing(source.time[is_gap].strftime("%Y-%m-%d"), most=3),
        model=source.target,
        effect=effect,
    )
    if has_code and source.allow_gaps:
        warn(problem)
        return
    fixes = [message("Fill the gaps and run the project again")]
    if not is_gap.all():
        first, last = source.time[longest_stretch(~is_gap)][[0, -1]]
        fixes.append(
            message(
                "export the longest whole stretch with --from {first:%Y-%m-%d} --until "
                "{last:%Y-%m-%d}",
                first=first,
                last=last,
            )
        )
    if has_code:
        fixes.append(message("accept that with --allow-gaps"))
    others = [message("or {fix}", fix=fix) for fix in fixes[1:]]
    raise InputError("{problem} {fixes}.", problem=problem, fixes=joined([fixes[0], *others]))


def optional_pet(source: Source) -> list[str]:
    """["pet"] if the run has PET to give to a model that can also work out its own; else []."""
    if source.forcing is None or "pet" not in source.forcing:
        return []
    if source.allow_gaps or source.forcing["pet"].notnull().all():
        return ["pet"]
    warn(
        "The run's PET has gaps, so it was left out, and {model} must work out its own. "
        "--allow-gaps writes it with its gaps.",
        model=source.target,
    )
    return []


def longest_stretch(is_known: Flags) -> Flags:
    """The longest unbroken run of true values; there must be one.

    >>> longest_stretch(np.array([1, 0, 1, 1, 0], dtype=bool)).astype(int).tolist()
    [0, 0, 1, 1, 0]
    """
    stretch = ndimage.label(is_known)[0]
    return stretch == np.bincount(stretch[is_known]).argmax()
