"""The methods by name."""

from hydrogeo.errors import InputError, suggestion
from hydrogeo.interpolation.estimator import Estimator
from hydrogeo.interpolation.fitting import fit_to_network
from hydrogeo.interpolation.idw import InverseDistance
from hydrogeo.interpolation.kriging import Kriging
from hydrogeo.interpolation.network import Network
from hydrogeo.interpolation.thiessen import Thiessen
from hydrogeo.interpolation.variogram import Variogram

METHODS = ("thiessen", "idw", "kriging")


def require_method(method: str) -> str:
    """Return a known method's name."""
    if method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {suggestion(method, METHODS)}")
    return method


def estimator_for(
    method: str, network: Network, variogram: Variogram | str | None, power: float
) -> Estimator:
    """Bind a method to a network, fitting the variogram unless it is given whole."""
    if require_method(method) == "thiessen":
        return Thiessen(network.xy_m)
    if method == "idw":
        if not 0 < power <= 20:
            raise InputError(f"power must be above 0 and at most 20, not {power}.")
        return InverseDistance(network.xy_m, power)
    if variogram is None or isinstance(variogram, str):
        variogram = fit_to_network(network, variogram)
    elif not isinstance(variogram, Variogram):
        raise InputError("variogram must be a Variogram, or the name of a model to fit.")
    return Kriging(network.xy_m, variogram)
