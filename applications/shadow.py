"""An ellipse of cold, opaque matter stands in a beam, and should cast a sharp shadow.

After J. C. Hayes and M. L. Norman (2003), in a plane and in units with c = a = 1.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

CENTRE, HALF_LENGTH, HALF_HEIGHT, HEIGHT = 0.5, 0.1, 0.06, 0.12


def setup(
    degree: int = 4,
    num_cells: Any = (280, 80),
    tfinal: float = 2.0,
    opacity: float = 1e5,
    heat_capacity: float = 1e6,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        opacity: sigma_a in the ellipse
        heat_capacity: e = heat_capacity * T. With a small one, the ellipse's skin glows
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0, 0], [1, HEIGHT])
    x, y = domain.grid.p_centers
    inside = np.hypot((x - CENTRE) / HALF_LENGTH, y / HALF_HEIGHT) < 1
    matter = hmpn.Material.power_law(checks.number("heat_capacity", heat_capacity), 1)
    mirrors = dict.fromkeys(["y_lower", "y_upper"], hmpn.Reflective())
    return run.controller(
        model,
        domain,
        {"problem": "shadow", "opacity": opacity, "heat_capacity": heat_capacity},
        initial=model.isotropic(0),
        medium=hmpn.Medium(sigma_a=checks.number("opacity", opacity) * inside, material=matter),
        boundary={"x_lower": hmpn.Inflow.beam(1, (1, 0)), "x_upper": hmpn.Vacuum(), **mirrors},
    )


def reference(frame: hmpn.Frame) -> Any:
    """Straight rays through the cells, while the ellipse is too cold to glow."""
    if frame.temperature.max() > 0.1:
        return None
    depth = frame.medium["sigma_a"] * np.diff(frame.edges[0])[:, None]
    mean = np.where(depth > 0, -np.expm1(-depth) / np.maximum(depth, 1e-300), 1.0)
    reached = hmpn.box_fraction(frame, [0, 0], [frame.t, HEIGHT])
    return reached * mean * np.exp(depth - np.cumsum(depth, axis=0))


def setplot(plotdata: Any) -> Any:
    hmpn.plot_radiation_temperature(plotdata)
    hmpn.plot_lineout(plotdata, reference, start=[1, 0], end=[1, HEIGHT])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
