"""The latent Gaussian model: families, terms and priors, each a separate piece."""
