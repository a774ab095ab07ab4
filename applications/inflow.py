"""A block of beam crosses a dim vacuum, in any direction.

From R. Li, P. Song and L. Zheng, "A Nonlinear Moment Model for Radiative Transfer Equation".
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

BACKGROUND = 1e-3


def setup(
    degree: int = 2, num_cells: Any = 160, tfinal: float = 0.1, cosine: float = 0.6, **options: Any
) -> Any:
    """The controller.

    Args:
        cosine: of the angle between the beam and the x axis, from 0 to 1
    """
    checks.fraction("cosine", cosine)
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([-0.2, -0.2], [0.2, 0.2])
    block = hmpn.box_fraction(domain, [-np.inf, -np.inf], [0, 0])
    initial = model.beam(block, _direction(cosine)) + model.isotropic(BACKGROUND * (1 - block))
    parameters = {"problem": "inflow", "cosine": cosine}
    return run.controller(model, domain, parameters, initial=initial, boundary=hmpn.Infinite())


def _direction(cosine: float) -> Any:
    return np.array([cosine, np.sqrt(1 - cosine**2)])


def reference(frame: hmpn.Frame) -> Any:
    """Free streaming."""
    corner = frame.t * _direction(frame.parameters["cosine"])
    x, y = frame.centers
    dim = 1 - exact.quadrant(x, y, frame.t)
    return hmpn.box_fraction(frame, [-np.inf, -np.inf], corner) + BACKGROUND * dim


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata, arrows=True)
    hmpn.plot_lineout(plotdata, reference, start=[-0.2, -0.2], end=[0.2, 0.2])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
