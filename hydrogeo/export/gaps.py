"""Refusing the gaps that a model would take for weather."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from hydrogeo.arrays import Flags
from hydrogeo.errors import InputError, listing, warn
from hydrogeo.export.source import Source, label_of


def check_gaps(
    source: Source, series: Mapping[str, xr.DataArray], effect: str, *, has_code: bool = False
) -> None:
    """Refuse a NaN in any of the series, which lie over time first.

    `effect` says what the model would do with one. If it `has_code` for a gap, and the user allows
    gaps, that is only a warning.
    """
    gaps = {
        name: values.isnull().any(values.dims[1:]).to_numpy() for name, values in series.items()
    }
    in_any = np.any(list(gaps.values()), axis=0)
    if not in_any.any():
        return
    names = " or ".join(label_of(name) for name in gaps if gaps[name].any())
    count, dates = int(in_any.sum()), source.time[in_any].strftime("%Y-%m-%d")
    problem = (
        f"The run in {source.folder} has no {names} for some or all of the basin on {count:,} "
        f"{source.step}{'s' * (count > 1)} ({listing(dates, most=3)}). {source.target} {effect}."
    )
    if has_code and source.allow_gaps:
        warn(problem)
        return
    fixes = ["Fill the gaps and run the project again"]
    if not in_any.all():
        first, last = source.time[longest_stretch(~in_any)][[0, -1]]
        fixes.append(
            f"export the longest whole stretch with --from {first:%Y-%m-%d} --until {last:%Y-%m-%d}"
        )
    if has_code:
        fixes.append("accept that with --allow-gaps")
    raise InputError(f"{problem} {', or '.join(fixes)}.")


def longest_stretch(is_known: Flags) -> Flags:
    """The longest unbroken run of true values; there must be one.

    >>> longest_stretch(np.array([1, 0, 1, 1, 0], dtype=bool)).astype(int).tolist()
    [0, 0, 1, 1, 0]
    """
    stretch = ndimage.label(is_known)[0]
    return stretch == np.bincount(stretch[is_known]).argmax()
