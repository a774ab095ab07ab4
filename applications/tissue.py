"""A narrow beam falls on a slab of tissue, which scatters strongly forward.

Lengths are in cm. The tissue absorbs 1 and scatters 100 per cm with g = 0.9, and has the refractive
index of its surroundings.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn

STEADY_TOLERANCE = 1e-3
RADIUS = 0.025  # of the beam, whose power is 1
# The total diffuse reflectance, on which Monte Carlo and S. Prahl's adding-doubling code agree.
REFLECTANCE = 0.4013


def setup(
    degree: int = 5, num_cells: Any = 48, tfinal: float = 0.2, delta_m: bool = True, **options: Any
) -> Any:
    """The controller.

    Args:
        delta_m: scale the forward peak of the phase function
    """

    def edges(across: int, down: int) -> list[Any]:
        inner = max(across // 8, 1)
        r = np.geomspace(RADIUS, 1.5, across - inner + 1)
        z = 0.02 * np.sinh(np.linspace(0, np.arcsinh(1 / 0.02), down + 1))
        return [np.append(np.arange(inner) * RADIUS / inner, r), z]

    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0, 0], [1.5, 1], edges, geometry="cylindrical")
    spot = hmpn.box_fraction(domain, [0, 0], [RADIUS, 1])[:, 0] / (np.pi * RADIUS**2)
    return run.controller(
        model,
        domain,
        {"problem": "tissue", "delta_m": delta_m},
        initial=model.isotropic(0),
        medium=hmpn.Medium(1, 100, anisotropy=hmpn.henyey_greenstein(0.9), delta_m=delta_m),
        boundary=hmpn.Vacuum(),
        lights=[hmpn.Beam("y_lower", spot, (0, 1))],
    )


def report(frame: hmpn.Frame) -> list[str]:
    return [f"diffuse reflectance: {frame.currents['y_lower'][1]:.4f}, and truly {REFLECTANCE}"]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata, log=True)
    hmpn.plot_side_flux(plotdata, "y_lower")
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
