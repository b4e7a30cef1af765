"""Whether to trust a fit: convergence, model choice and predictive checks."""
