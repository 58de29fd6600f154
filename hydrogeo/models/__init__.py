"""Rainfall-runoff models behind one protocol: fit, predict, save and load."""

from hydrogeo.models.base import Model
from hydrogeo.models.event_baselines import LinearEvent, MeanEvent
from hydrogeo.models.gr4j import GR4J, run_gr4j
from hydrogeo.models.huites import Huites
from hydrogeo.models.narx import NARX
from hydrogeo.models.registry import load_model

__all__ = ["GR4J", "NARX", "Huites", "LinearEvent", "MeanEvent", "Model", "load_model", "run_gr4j"]
