"""A run of "Regression on points"."""

from ..steps import execute

__all__ = ["execute"]
