"""A source heats a cold slab whose opacity takes two values over the spectrum, like a picket fence.

From B. Su and G. L. Olson (1999), Journal of Quantitative Spectroscopy and Radiative Transfer 62.
"""

from typing import Any

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

LENGTH, SOURCE_WIDTH, SOURCE_END = 12.0, 0.5, 10.0
OPACITIES = {"a": (1.0, 1.0), "b": (2 / 11, 20 / 11), "c": (2 / 101, 200 / 101)}


def setup(
    degree: int = 11,
    num_cells: Any = 1200,
    tfinal: float = 10.0,
    case: str = "B",
    filter_strength: float = 4.0,
    **options: Any,
) -> Any:
    """The controller. Without the filter, the clear group shows the model's few wave speeds.

    Args:
        case: A, B or C, in which the two opacities differ by a factor of 1, 10 or 100
    """
    case = checks.choice("case", case, list(OPACITIES))
    run = hmpn.Options.of(degree, num_cells, tfinal, filter_strength=filter_strength, **options)
    model, domain = run.model_and_domain([0], [LENGTH], groups=hmpn.Groups.fixed([0.5, 0.5]))
    inside = hmpn.box_fraction(domain, 0, SOURCE_WIDTH)
    medium = hmpn.Medium(
        sigma_a=hmpn.PerGroup(OPACITIES[case]),
        source=hmpn.PerGroup([lambda t: 0.5 * inside * (t <= SOURCE_END)] * 2),
        material=hmpn.Material.power_law(1, 4),
    )
    return run.controller(
        model,
        domain,
        {"problem": "picket_fence", "case": case},
        initial=model.isotropic(0),
        medium=medium,
        boundary={"x_lower": hmpn.Reflective(), "x_upper": hmpn.Vacuum()},
    )


def reference(frame: hmpn.Frame) -> Any:
    """Transport in an infinite slab, while the source is on."""
    if not 0 < frame.t <= SOURCE_END:
        return None
    E, e = exact.picket_fence(frame.centers[0], frame.t, OPACITIES[frame.parameters["case"]])
    return {"E[0]": E[0], "E[1]": E[1], "e": e}


def setplot(plotdata: Any) -> Any:
    for name in ("E[0]", "E[1]", "e"):
        hmpn.plot_lineout(plotdata, reference, name, end=[5])
    hmpn.plot_spectrum(plotdata, point=[1.0])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
