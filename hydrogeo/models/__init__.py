"""Rainfall-runoff models behind one protocol: fit, predict, save and load."""

from hydrogeo.models.base import Model
from hydrogeo.models.ensemble.model import Ensemble
from hydrogeo.models.eto import EToNetwork
from hydrogeo.models.event.baselines import LinearEvent, MeanEvent
from hydrogeo.models.event.huites import Huites, emulate
from hydrogeo.models.forecast.baselines import Climatology, PeriodicAR, Persistence
from hydrogeo.models.forecast.lstm import LSTM
from hydrogeo.models.forecast.mlp import MLPForecast
from hydrogeo.models.forecast.ssa import SSA
from hydrogeo.models.hybrid.event import HybridEvent
from hydrogeo.models.hybrid.forecast import HybridForecast
from hydrogeo.models.hybrid.simulation import Hybrid
from hydrogeo.models.importance import place_importance
from hydrogeo.models.regional.model import Regional
from hydrogeo.models.registry import load_model
from hydrogeo.models.simulation.gr4 import GR4H, GR4J, run_gr4j
from hydrogeo.models.simulation.lstm import LSTMSimulation
from hydrogeo.models.simulation.lumped import GR2M
from hydrogeo.models.simulation.time_delay import MLP, NARX, Elman
from hydrogeo.river.textbook import convolve_unit_hydrograph, route_muskingum

__all__ = [
    "GR2M",
    "GR4H",
    "GR4J",
    "LSTM",
    "MLP",
    "NARX",
    "SSA",
    "Climatology",
    "EToNetwork",
    "Elman",
    "Ensemble",
    "Huites",
    "Hybrid",
    "HybridEvent",
    "HybridForecast",
    "LSTMSimulation",
    "LinearEvent",
    "MLPForecast",
    "MeanEvent",
    "Model",
    "PeriodicAR",
    "Persistence",
    "Regional",
    "convolve_unit_hydrograph",
    "emulate",
    "load_model",
    "place_importance",
    "route_muskingum",
    "run_gr4j",
]
