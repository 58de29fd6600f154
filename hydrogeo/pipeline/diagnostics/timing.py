"""Whether the river rises before it rains."""

import pandas as pd

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import Severity, plural

_MOST_DAYS_EARLY = 3
_LEAST_DAYS = 365
# The later rain must explain the rises this well, and this many times better than any rain that
# can have caused them. A gauge read at 7 h puts much of a day's rain on the next date, so a near
# tie is no fault.
_LEAST_CORRELATION, _LEAST_ADVANTAGE = 0.35, 1.1


def warn_of_early_flow(rain_mm: pd.Series, flow_m3s: pd.Series, station: str) -> None:
    """Correlate the daily rises of the flow with the rain of the days around them.

    A flow that is late cannot be told from a slow basin, and the models learn such a lag.
    """
    rise_m3s = flow_m3s.diff().clip(lower=0)
    if (rise_m3s + rain_mm).count() < _LEAST_DAYS or not (rise_m3s.std() and rain_mm.std()):
        return
    lags = range(-_MOST_DAYS_EARLY, _MOST_DAYS_EARLY + 1)
    by_days_early = pd.Series({days: rise_m3s.corr(rain_mm.shift(-days)) for days in lags})
    days = by_days_early.idxmax()
    of_causes = by_days_early.loc[:0].max()
    if by_days_early[days] > max(_LEAST_CORRELATION, _LEAST_ADVANTAGE * of_causes):
        warn(
            "The flow is out of step: its rises go with the rain of {days} later (r = "
            "{later:.2f}, against {same:.2f} for any rain before them). The flow is dated early, "
            'or the rain late. Add shift_days = {{ "{station}" = {shift} }} under [flow].',
            days=plural("{count} day", "{count} days", days),
            shift=days,
            later=by_days_early[days],
            same=of_causes,
            station=station,
            severity=Severity.GRAVE,
        )
