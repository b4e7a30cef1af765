"""The one layer reader. Awkward input is dealt with here, for every algorithm."""
