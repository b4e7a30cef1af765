"""Statistics for data on areas."""
