"""A source heats a cold slab whose heat capacity goes as T^3, which makes the problem linear.

From B. Su and G. L. Olson (1997), Annals of Nuclear Energy 24.
"""

from typing import Any

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

LENGTH, SOURCE_WIDTH, SOURCE_END = 12.0, 0.5, 10.0


def setup(
    degree: int = 8,
    num_cells: Any = 1200,
    tfinal: float = 10.0,
    absorption: float = 0.5,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        absorption: c_a, the part of the total opacity 1 that absorbs
    """
    checks.fraction("absorption", absorption)
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0], [LENGTH])
    inside = hmpn.box_fraction(domain, 0, SOURCE_WIDTH)
    medium = hmpn.Medium(
        sigma_a=absorption,
        sigma_s=1 - absorption,
        source=lambda t: inside * (t <= SOURCE_END),
        material=hmpn.Material.power_law(1, 4),
    )
    return run.controller(
        model,
        domain,
        {"problem": "su_olson", "absorption": absorption},
        initial=model.isotropic(0),
        medium=medium,
        boundary={"x_lower": hmpn.Reflective(), "x_upper": hmpn.Vacuum()},
    )


def reference(frame: hmpn.Frame) -> Any:
    """Transport in an infinite slab."""
    E, e = exact.su_olson(frame.centers[0], frame.t, frame.parameters["absorption"])
    return {"E": E, "e": e}


def setplot(plotdata: Any) -> Any:
    hmpn.plot_lineout(plotdata, reference, "E", end=[5])
    hmpn.plot_lineout(plotdata, reference, "e", end=[5])
    hmpn.plot_temperature(plotdata)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
