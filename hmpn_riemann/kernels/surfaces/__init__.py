"""The fluxes through open boundaries and material interfaces."""
