"""Algorithms that map risks over areas."""
