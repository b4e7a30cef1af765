"""A run of "Regression on areas"."""

from ..steps import execute

__all__ = ["execute"]
