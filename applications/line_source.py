"""A thin line of isotropic radiation is released in a scatterer: the hardest test of a closure.

From B. D. Ganapol and others (2001), LA-UR-01-1854, with a narrow Gaussian for the line.
"""

from typing import Any

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact


def setup(
    degree: int = 8,
    num_cells: Any = 150,
    tfinal: float = 1.0,
    filter_strength: float = 20.0,
    width: float = 0.03,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        width: the standard deviation of the Gaussian
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, filter_strength=filter_strength, **options)
    model, domain = run.model_and_domain([-1.5, -1.5], [1.5, 1.5])
    line = exact.gaussian_averages(hmpn.cell_edges(domain), checks.number("width", width))
    return run.controller(
        model,
        domain,
        {"problem": "line_source", "width": width},
        initial=model.isotropic(line),
        medium=hmpn.Medium(sigma_s=1),
        boundary=hmpn.Vacuum(),
    )


def reference(frame: hmpn.Frame) -> Any:
    """Transport in an infinite medium, until the pulse reaches the boundaries."""
    if frame.t > 1.5:
        return None
    return exact.gaussian_pulse(frame.edges, frame.parameters["width"], frame.t, sigma_s=1)


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata)
    hmpn.plot_lineout(plotdata, reference)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
