"""Geoadditive regression: effects as terms of the latent model."""
