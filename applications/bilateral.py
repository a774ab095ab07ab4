"""A block of beam and a block of isotropic radiation spread toward each other in a vacuum.

From R. Li, P. Song and L. Zheng, "A Nonlinear Moment Model for Radiative Transfer Equation".
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import exact

BACKGROUND, CORNER = 1e-3, 0.2


def setup(degree: int = 4, num_cells: Any = 400, tfinal: float = 0.1, **options: Any) -> Any:
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([-1, -1], [1, 1])
    beam = hmpn.box_fraction(domain, [-np.inf] * 2, [-CORNER] * 2)
    glow = hmpn.box_fraction(domain, [CORNER] * 2, [np.inf] * 2)
    initial = model.beam(beam, (1, 1)) + model.isotropic(glow + BACKGROUND * (1 - beam - glow))
    parameters = {"problem": "bilateral"}
    return run.controller(model, domain, parameters, initial=initial, boundary=hmpn.Infinite())


def reference(frame: hmpn.Frame) -> Any:
    """Free streaming."""
    (x, y), t = frame.centers, frame.t
    beam = hmpn.box_fraction(frame, [-np.inf] * 2, [t / np.sqrt(2) - CORNER] * 2)
    glow = exact.quadrant(CORNER - x, CORNER - y, t)
    hole = exact.quadrant(x + CORNER, y + CORNER, t)
    return beam + glow + BACKGROUND * (1 - glow - hole)


def report(frame: hmpn.Frame) -> list[str]:
    return [f"E lies between {frame.energy.min():.4g} and {frame.energy.max():.4g}"]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata)
    hmpn.plot_lineout(plotdata, reference, start=[-1, -1], end=[1, 1])
    hmpn.plot_angles(plotdata, [0.17, 0.5])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
