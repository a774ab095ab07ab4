"""A thin sheet of isotropic radiation is released in a scattering slab.

From B. D. Ganapol and others (2001), LA-UR-01-1854, with a narrow Gaussian for the sheet.
"""

from typing import Any

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact


def setup(
    degree: int = 8,
    num_cells: Any = 600,
    tfinal: float = 1.0,
    filter_strength: float = 20.0,
    width: float = 0.03,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        width: the Gaussian's standard deviation
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, filter_strength=filter_strength, **options)
    model, domain = run.model_and_domain([-1.5], [1.5])
    sheet = exact.gaussian_averages(hmpn.cell_edges(domain), checks.number("width", width))
    problem = {"initial": model.isotropic(sheet), "medium": hmpn.Medium(sigma_s=1)}
    parameters = {"problem": "plane_source", "width": width}
    return run.controller(model, domain, parameters, boundary=hmpn.Vacuum(), **problem)


def reference(frame: hmpn.Frame) -> Any:
    """Transport in an infinite medium, until the pulse reaches the boundaries."""
    width = frame.parameters["width"]
    return exact.gaussian_pulse(frame.edges, width, frame.t, 1) if frame.t <= 1.5 else None


def setplot(plotdata: Any) -> Any:
    hmpn.plot_lineout(plotdata, reference)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
