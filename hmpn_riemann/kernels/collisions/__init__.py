"""Absorption, emission and scattering, for grey and for multigroup radiation."""
