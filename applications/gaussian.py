"""A smooth pulse spreads through a scatterer, and should stay round.

From R. Li, P. Song and L. Zheng, "A Nonlinear Moment Model for Radiative Transfer Equation".
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import exact

THETA = 0.01  # the pulse's variance


def _pulse(x: Any, y: Any) -> Any:
    return np.exp(-(x**2 + y**2) / (2 * THETA)) / np.sqrt(2 * np.pi * THETA)


def setup(
    degree: int = 4, num_cells: Any = 400, tfinal: float = 0.5, sigma_s: float = 1.0, **options: Any
) -> Any:
    """The controller.

    Args:
        sigma_s: the scattering opacity
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([-1, -1], [1, 1])
    return run.controller(
        model,
        domain,
        {"problem": "gaussian", "sigma_s": sigma_s},
        initial=model.isotropic(_pulse(*domain.grid.p_centers)),
        medium=hmpn.Medium(sigma_s=sigma_s),
        boundary=hmpn.Vacuum(),
    )


def reference(frame: hmpn.Frame) -> Any:
    """Transport in an infinite medium, while little has left the domain."""
    if -sum(frame.ledger.sides.values()) > 1e-3 * frame.ledger.initial:
        return None
    start, sigma_s = _pulse(*frame.centers), frame.parameters["sigma_s"]
    return exact.scattering_pulse(start, [2, 2], frame.t, sigma_s, periodic=False)


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata)
    hmpn.plot_lineout(plotdata, reference)
    hmpn.plot_angles(plotdata, [0.3, 0.0])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
