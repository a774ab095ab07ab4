"""The sweeps of the moments and of the uncollided radiation, and the damping."""
