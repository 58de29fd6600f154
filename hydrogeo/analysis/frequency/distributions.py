"""The distributions and the methods of fitting that a user can name."""

from collections.abc import Collection
from dataclasses import dataclass

from hydrogeo.analysis.frequency import families
from hydrogeo.analysis.frequency.curves import Curve, ScaledFamily
from hydrogeo.analysis.frequency.double_gumbel import DoubleGumbel
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.messages import Message, message
from hydrogeo.stations.parsing.headers import plain

DEFAULT_DISTRIBUTION, DEFAULT_METHOD = "gev", "l-moments"


@dataclass(frozen=True)
class Distribution:
    """A curve of the values, or of their decimal logarithms. A parameter named None is fixed."""

    label: Message
    curve: Curve
    parameter_names: tuple[str | None, ...]
    is_logarithmic: bool = False


_NORMAL = ScaledFamily(families.Normal())
_GUMBEL = ScaledFamily(families.Gumbel())
_PEARSON = ScaledFamily(families.Pearson())

DISTRIBUTIONS = {
    "normal": Distribution(message("Normal"), _NORMAL, ("mean", "sd", None)),
    "lognormal": Distribution(
        message("Lognormal"), _NORMAL, ("mean_log10", "sd_log10", None), is_logarithmic=True
    ),
    "lognormal3": Distribution(
        message("Lognormal, 3 parameters"),
        ScaledFamily(families.ShiftedLognormal()),
        ("location", "scale", "shape"),
    ),
    "gamma": Distribution(message("Gamma"), ScaledFamily(families.Gamma()), (None, "mean", "cv")),
    "pearson3": Distribution(message("Pearson III"), _PEARSON, ("mean", "sd", "skew")),
    "lp3": Distribution(
        message("Log-Pearson III"),
        _PEARSON,
        ("mean_log10", "sd_log10", "skew_log10"),
        is_logarithmic=True,
    ),
    "gumbel": Distribution(message("Gumbel"), _GUMBEL, ("location", "scale", None)),
    "log-gumbel": Distribution(
        message("Log-Gumbel"), _GUMBEL, ("location_log10", "scale_log10", None), is_logarithmic=True
    ),
    "gev": Distribution(
        message("GEV"), ScaledFamily(families.ExtremeValue()), ("location", "scale", "shape")
    ),
    "double-gumbel": Distribution(
        message("Double Gumbel"),
        DoubleGumbel(),
        ("p", "location_1", "scale_1", "location_2", "scale_2"),
    ),
}
METHODS = {
    "moments": message("moments"),
    "l-moments": message("L-moments"),
    "likelihood": message("maximum likelihood"),
}


def known_names(distribution: str, method: str) -> tuple[str, str]:
    """A distribution's and a method's own names, whatever their letter case and their hyphens.

    >>> known_names("Log Gumbel", "LMoments")
    ('log-gumbel', 'l-moments')
    """
    return _known(distribution, DISTRIBUTIONS, "distribution"), _known(method, METHODS, "method")


def _known(given: str, names: Collection[str], what: str) -> str:
    for name in names:
        if plain(name) == plain(str(given)):
            return name
    raise InputError(
        "Unknown {what} '{given}'. {suggestion}",
        what=what,
        given=given,
        suggestion=suggestion(given, names),
    )
