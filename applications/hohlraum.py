"""Radiation enters a cavity from both sides, and must pass two shields to reach a capsule.

The symmetric linear hohlraum of S. Schotthoefer and C. Hauck (2025), arXiv:2505.17284, as the
KiT-RT code sets it up. No published values are known to us.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn

HALF, OPENING = 0.65, 0.6
# (lower corner, upper corner, sigma_a, sigma_s). Each covers those before it.
PARTS = [
    ([-HALF, -0.4], [-0.6, 0.4], 5, 95),
    ([0.6, -0.4], [HALF, 0.4], 5, 95),
    ([-0.2, -0.4], [0.2, 0.4], 10, 90),
    ([-0.15, -0.35], [0.15, 0.35], 100, 0),
    ([-HALF, OPENING], [HALF, HALF], 50, 50),
    ([-HALF, -HALF], [HALF, -OPENING], 50, 50),
]


def medium(domain: Any) -> hmpn.Medium:
    sigma_a, sigma_s = np.zeros(()), np.array(0.1)
    for lower, upper, absorption, scattering in PARTS:
        part = hmpn.box_fraction(domain, lower, upper)
        sigma_a = (1 - part) * sigma_a + part * absorption
        sigma_s = (1 - part) * sigma_s + part * scattering
    return hmpn.Medium(sigma_a, sigma_s)


def outside(domain: Any) -> Any:
    """E along the two open sides, where the intensity is 1."""
    return 4 * np.pi * hmpn.box_fraction(domain, [-np.inf, -OPENING], [np.inf, OPENING])[0]


def setup(degree: int = 6, num_cells: Any = 130, tfinal: float = 2.6, **options: Any) -> Any:
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([-HALF, -HALF], [HALF, HALF])
    light, dark = hmpn.Inflow.isotropic(outside(domain)), hmpn.Vacuum()
    return run.controller(
        model,
        domain,
        {"problem": "hohlraum"},
        initial=model.isotropic(0),
        medium=medium(domain),
        boundary={"x_lower": light, "x_upper": light, "y_lower": dark, "y_upper": dark},
    )


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata, log=True, limits=(1e-3, 10))
    hmpn.plot_energy(plotdata, arrows=True)
    hmpn.plot_angles(plotdata, [-0.4, 0.0])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
