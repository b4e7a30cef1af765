"""Variograms, kriging and simulation of continuous fields."""
