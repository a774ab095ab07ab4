"""A sphere at a fixed temperature absorbs and emits, and shines into a vacuum."""

from typing import Any

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

STEADY = 10.0  # the time after which little changes


def setup(
    degree: int = 6, num_cells: Any = 300, tfinal: float = 15.0, depth: float = 4.0, **options: Any
) -> Any:
    """The controller.

    Args:
        depth: the optical radius. The sphere's radius is 1, and the grid's is 3
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0], [3], geometry="spherical")
    sigma_a = checks.number("depth", depth) * hmpn.box_fraction(domain, 0, 1)
    return run.controller(
        model,
        domain,
        {"problem": "homogeneous_sphere", "depth": depth},
        initial=model.isotropic(0),
        medium=hmpn.Medium(sigma_a=sigma_a, temperature=1),
        boundary={"x_lower": hmpn.Reflective(), "x_upper": hmpn.Vacuum()},
    )


def reference(frame: hmpn.Frame) -> Any:
    """The steady state of transport."""
    if frame.t < STEADY and not frame.steady:
        return None
    return exact.homogeneous_sphere(frame.centers[0], 1, frame.parameters["depth"])


def setplot(plotdata: Any) -> Any:
    hmpn.plot_lineout(plotdata, reference)
    hmpn.plot_angles(plotdata, [2])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
