"""Linear algebra on numpy and scipy, with CHOLMOD where it is installed."""
