"""Algorithms that build, exchange and test neighbourhood graphs."""
