"""Algorithms that interpolate and simulate continuous fields."""
