"""A run of "Effects that vary over space"."""

from ..steps import execute

__all__ = ["execute"]
