"""The equation of state, the Planck function, and opacities that depend on the temperature."""
