"""A user's medium laid on the grid, with the opacities of each group."""
