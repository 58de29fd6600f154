import math

import numba
import numpy as np

from hydrogeo.core.dual import COMPLEX_STEP, DUAL, as_duals, lifted


@numba.njit(error_model="numpy")
def kernel(points, results):
    points, results = lifted((points, results))
    for i in range(len(points)):
        p = points[i]
        total = 0.0
        total += math.exp(-p.a / p.b) * math.sqrt(p.b) + math.log1p(p.a**3) - 2 / p.a
        total -= math.expm1(p.b) * max(p.a - 1, 0.0) + min(p.a, p.b)
        results[i] = total


def test_slopes_equal_those_worked_by_hand():
    a, b = np.random.default_rng(0).uniform(0.2, 2, (2, 50))
    points = np.zeros((2, 50), [("a", complex), ("b", complex)])
    points["a"], points["b"] = a, b
    points["a"][0] += 1j * COMPLEX_STEP
    points["b"][1] += 1j * COMPLEX_STEP
    duals, plain = np.zeros(50, DUAL), np.zeros(50)
    kernel(as_duals(points), duals)
    kernel(np.rec.fromarrays([a, b], names="a,b").view(np.ndarray), plain)

    decay = np.exp(-a / b)
    by_a = -decay / np.sqrt(b) + 3 * a**2 / (1 + a**3) + 2 / a**2 - np.expm1(b) * (a > 1) - (a < b)
    by_b = decay * (a / b**1.5 + 0.5 / np.sqrt(b)) - np.exp(b) * np.maximum(a - 1, 0) - (b < a)
    np.testing.assert_allclose(duals["value"], plain, rtol=1e-12)
    np.testing.assert_allclose(duals["slopes"][:, :2].T, [by_a, by_b], rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(duals["slopes"][:, 2:], 0, atol=1e-10)
