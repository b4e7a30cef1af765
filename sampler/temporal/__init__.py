"""Models over time: space-time interactions, age-period-cohort, and outbreaks."""
