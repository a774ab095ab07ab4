"""Steady states and implicit steps, which are built from explicit ones."""
