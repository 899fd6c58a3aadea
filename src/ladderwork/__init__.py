"""Replicas on a ladder of thermodynamic states, from a config to a free energy."""

from ladderwork.api import Results, load

__all__ = ["Results", "load"]
