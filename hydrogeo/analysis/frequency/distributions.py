"""The distributions and the methods of fitting that a user can name."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from hydrogeo.analysis.frequency import families
from hydrogeo.analysis.frequency.curves import DRAWS, Curve, ScaledFamily, maximise_likelihood
from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.messages import Message, message
from hydrogeo.stations.parsing.headers import plain

DEFAULT_DISTRIBUTION, DEFAULT_METHOD = "gev", "l-moments"

_NORMAL = ScaledFamily(families.Normal())
_GUMBEL = ScaledFamily(families.Gumbel())
_PEARSON = ScaledFamily(families.Pearson())
_LEAST_YEARS = 3  # of either population
# A population narrower than this share of the other is a few near-equal values, not a population.
_LEAST_SCALE_RATIO = 0.05
_MOST_SPLITS = 40


class DoubleGumbel(Curve):
    """Two populations of floods, as where a few years have a cyclone: F = p G1 + (1 − p) G2.

    G1 and G2 are Gumbel distributions, and p is the share of ordinary years. This is the mixture
    that Mexican practice calls "doble Gumbel" or "Gumbel mixta", after González Villarreal (1970).
    The parameters are p, then the location and the scale of G1, and those of G2.

    By moments or L-moments, the largest values are taken for the second population, and each part
    is fitted on its own. Of all such splits the likeliest is kept. The likelihood starts from it.
    """

    parameter_count = 5

    def cdf(self, values: Floats, parameters: Floats) -> Floats:
        return _mixture_cdf(values, *parameters.T[..., None])

    def logpdf(self, values: Floats, parameters: Floats) -> Floats:
        share, ordinary, extreme = _parts(parameters)
        return np.logaddexp(
            np.log(share) + _GUMBEL.logpdf(values, ordinary),
            np.log(1 - share) + _GUMBEL.logpdf(values, extreme),
        )

    def ppf(self, probability: Floats, parameters: Floats) -> Floats:
        _, ordinary, extreme = _parts(parameters)
        of_each = _GUMBEL.ppf(probability, ordinary), _GUMBEL.ppf(probability, extreme)
        margin = ordinary[:, 1:2]
        found = elementwise.find_root(
            lambda value, wanted, *mixture: _mixture_cdf(value, *mixture) - wanted,
            (np.minimum(*of_each) - margin, np.maximum(*of_each) + margin),
            args=(probability, *parameters.T[..., None]),
            tolerances={"xrtol": 1e-10},
        )
        return found.x

    def draw(self, parameters: Floats, size: tuple[int, int], rng: np.random.Generator) -> Floats:
        share, ordinary, extreme = _parts(parameters)
        is_ordinary = rng.random(size) < share
        return np.where(is_ordinary, *(_GUMBEL.draw(p, size, rng) for p in (ordinary, extreme)))

    def fit(self, samples: Floats, method: str) -> Floats:
        ordered = np.sort(samples, axis=1)
        splits, likelihoods = self._splits(
            ordered, "moments" if method == "moments" else "l-moments"
        )
        best = splits[likelihoods.argmax(axis=0), np.arange(len(samples))]
        best[np.isinf(likelihoods.max(axis=0))] = np.nan
        if method != "likelihood":
            return best
        sizes = np.column_stack([1 - best[:, 0], best[:, [2, 2, 4, 4]]])
        best = maximise_likelihood(self.logpdf, ordered, best, sizes)
        return np.where(_has_two_populations(best)[:, None], best, np.nan)

    def plausible_parameters(self, sample: Floats, method: str) -> Floats:
        """Draw splits by their likelihood, and within each draw p and both populations."""
        ordered = np.sort(sample)
        splits, likelihoods = self._splits(ordered[None], "l-moments")
        rng = np.random.default_rng(sample.size)
        rows = []
        counts = rng.multinomial(DRAWS, special.softmax(likelihoods[:, 0]))
        for share, draws in zip(splits[counts > 0, 0, 0], counts[counts > 0], strict=True):
            ordinary_years = round(share * sample.size)
            shares = rng.beta(ordinary_years + 0.5, sample.size - ordinary_years + 0.5, draws)
            populations = [
                rng.choice(_GUMBEL.plausible_parameters(part, method)[:, :2], draws)
                for part in np.split(ordered, [ordinary_years])
            ]
            rows.append(np.column_stack([shares, *populations]))
        return np.concatenate(rows)

    def _splits(self, ordered: Floats, method: str) -> tuple[Floats, Floats]:
        """Return the (split, sample, parameter) fits, and their (split, sample) log-likelihoods."""
        count = ordered.shape[1]
        extreme_years = np.unique(np.linspace(_LEAST_YEARS, count // 2, _MOST_SPLITS).round())
        splits, likelihoods = [], []
        for ordinary_years in count - extreme_years.astype(int):
            parts = np.split(ordered, [ordinary_years], axis=1)
            shares = np.full(len(ordered), ordinary_years / count)
            split = np.column_stack([shares, *(_GUMBEL.fit(part, method)[:, :2] for part in parts)])
            likelihood = self.logpdf(ordered, split).sum(axis=1)
            is_sound = _has_two_populations(split) & np.isfinite(likelihood)
            splits.append(split)
            likelihoods.append(np.where(is_sound, likelihood, -np.inf))
        return np.array(splits), np.array(likelihoods)


def _parts(parameters: Floats) -> tuple[Floats, Floats, Floats]:
    """p as a column, and the parameters of each population as a `ScaledFamily` takes them."""
    no_shape = np.zeros((len(parameters), 1))
    ordinary = np.hstack([parameters[:, 1:3], no_shape])
    extreme = np.hstack([parameters[:, 3:5], no_shape])
    return parameters[:, :1], ordinary, extreme


def _mixture_cdf(
    value: Floats,
    share: Floats,
    ordinary_location: Floats,
    ordinary_scale: Floats,
    extreme_location: Floats,
    extreme_scale: Floats,
) -> Floats:
    ordinary = np.exp(-np.exp((ordinary_location - value) / ordinary_scale))
    extreme = np.exp(-np.exp((extreme_location - value) / extreme_scale))
    return share * ordinary + (1 - share) * extreme


def _has_two_populations(parameters: Floats) -> Flags:
    scales = parameters[:, [2, 4]]
    return scales.min(axis=1) > _LEAST_SCALE_RATIO * scales.max(axis=1)


@dataclass(frozen=True)
class Distribution:
    """A curve of the values, or of their decimal logarithms. A parameter named None is fixed."""

    label: Message
    curve: Curve
    parameter_names: tuple[str | None, ...]
    is_logarithmic: bool = False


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
