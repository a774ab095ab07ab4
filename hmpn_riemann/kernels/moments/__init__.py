"""What the kernels do with the moments of one cell: close them, and keep them realizable."""
