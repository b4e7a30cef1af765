"""The Regression group."""
