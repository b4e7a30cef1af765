"""Algorithms for counts by area and period."""
