"""Discrete Markov random fields on rasters and areas."""
