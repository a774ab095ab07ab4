"""Harmonics, weights, the closure and its tables. Nothing here knows a grid."""
