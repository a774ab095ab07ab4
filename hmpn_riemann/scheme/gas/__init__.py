"""Radiation hydrodynamics: steps of the radiation around a step of the Euler equations."""
