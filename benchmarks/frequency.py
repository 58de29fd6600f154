"""How often the limits hold the truth, and how often the tests reject it, on synthetic records.

python benchmarks/frequency.py [DISTRIBUTION ...]
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import hydrogeo as hg
from hydrogeo.analysis.frequency.screening import screen
from hydrogeo.core.errors import ignoring_warnings

YEARS, RECORDS, TESTED_RECORDS = 30, 500, 200
PERIODS = np.array([10, 100])


def two_populations(probability: np.ndarray) -> np.ndarray:
    values = np.linspace(0, 8000, 4001)
    ordinary, extreme = stats.gumbel_r.cdf(values, 300, 90), stats.gumbel_r.cdf(values, 1100, 350)
    return np.interp(probability, 0.8 * ordinary + 0.2 * extreme, values)


# The true quantile functions, from SciPy.
TRUTHS = {
    "normal": stats.norm(500, 90).ppf,
    "lognormal": stats.lognorm(0.5, scale=400).ppf,
    "lognormal3": stats.lognorm(0.6, 150, 300).ppf,
    "gamma": stats.gamma(4, scale=120).ppf,
    "pearson3": stats.pearson3(1.2, 500, 200).ppf,
    "lp3": lambda probability: 10 ** stats.pearson3.ppf(probability, 0.3, 2.6, 0.25),
    "gumbel": stats.gumbel_r(400, 120).ppf,
    "log-gumbel": lambda probability: 10 ** stats.gumbel_r.ppf(probability, 2.5, 0.15),
    "gev": stats.genextreme(-0.15, 400, 130).ppf,
    "double-gumbel": two_populations,
}


def measure(distribution: str, method: str) -> dict[str, float]:
    truth, rng = TRUTHS[distribution], np.random.default_rng(0)
    true_quantiles = truth(1 - 1 / PERIODS)
    covered, rejected = [], []
    for number in range(RECORDS):
        try:
            fit = hg.fit_frequency(truth(rng.random(YEARS)), distribution, method=method)
        except hg.InputError:
            continue
        lower, upper = fit.limits(PERIODS)
        covered.append((lower <= true_quantiles) & (true_quantiles <= upper))
        if number < TESTED_RECORDS:
            tests = fit.goodness_of_fit()
            rejected.append(
                [tests["anderson_darling_p"] < 0.05, tests["kolmogorov_smirnov_p"] < 0.05]
            )
    shares = [len(covered) / RECORDS, *np.mean(covered, axis=0), *np.mean(rejected, axis=0)]
    return dict(zip(["fitted", "holds 10", "holds 100", "AD", "KS"], shares, strict=True))


def screening() -> pd.Series:
    rng = np.random.default_rng(0)
    findings = [screen(pd.Series(rng.lognormal(6, 0.5, YEARS))) for _ in range(1000)]
    return pd.DataFrame(findings).map(lambda finding: finding.is_significant).mean()


if __name__ == "__main__":
    cases = [(name, method) for name in TRUTHS for method in ("moments", "l-moments")]
    cases += [("gumbel", "likelihood"), ("gev", "likelihood")]
    cases = [case for case in cases if case[0] in (sys.argv[1:] or TRUTHS)]
    with ignoring_warnings():
        table = pd.DataFrame({case: measure(*case) for case in cases}).T
    print((100 * table).round(1).to_string(), end="\n\n")
    print("Mean:", (100 * table.mean()).round(1).to_dict())
    if not sys.argv[1:]:
        print("Rejected at 5%:", (100 * screening()).round(1).to_dict())
