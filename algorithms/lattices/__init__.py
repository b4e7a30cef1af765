"""The toolbox group Lattices."""
