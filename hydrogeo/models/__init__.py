"""Rainfall-runoff models behind one protocol: fit, predict, save and load."""

from hydrogeo.models.base import Model
from hydrogeo.models.emulation import emulate
from hydrogeo.models.eto import EToNetwork
from hydrogeo.models.event_baselines import LinearEvent, MeanEvent
from hydrogeo.models.forecast_baselines import Climatology, PeriodicAR, Persistence
from hydrogeo.models.gr4j import GR4J, run_gr4j
from hydrogeo.models.huites import Huites
from hydrogeo.models.hybrid.event import HybridEvent
from hydrogeo.models.hybrid.forecast import HybridForecast
from hydrogeo.models.hybrid.simulation import Hybrid
from hydrogeo.models.importance import place_importance
from hydrogeo.models.lstm import LSTM
from hydrogeo.models.lstm_simulation import LSTMSimulation
from hydrogeo.models.mlp_forecast import MLPForecast
from hydrogeo.models.registry import load_model
from hydrogeo.models.routing import convolve_unit_hydrograph, route_muskingum
from hydrogeo.models.ssa import SSA
from hydrogeo.models.time_delay import MLP, NARX, Elman

__all__ = [
    "GR4J",
    "LSTM",
    "MLP",
    "NARX",
    "SSA",
    "Climatology",
    "EToNetwork",
    "Elman",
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
    "convolve_unit_hydrograph",
    "emulate",
    "load_model",
    "place_importance",
    "route_muskingum",
    "run_gr4j",
]
