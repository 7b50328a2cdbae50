"""Exact physics for layered earths: a compiled solver, and empymod behind the same interface."""

from distinv.borehole.simulator.compiled import Simulator
from distinv.borehole.simulator.empymod_model import Empymod

__all__ = ["Empymod", "Simulator"]
