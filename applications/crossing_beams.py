"""Two smooth beams cross in an absorber, and should pass through each other."""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

HALF_WIDTH = 0.06  # at which a beam has fallen to 1 / e
# The side of each beam, the place of its middle there, and its direction.
BEAMS = {"x_lower": (0.3, (0.96, 0.28)), "y_lower": (0.65, (-0.28, 0.96))}


def _profile(side: str, place: Any) -> Any:
    return np.exp(-(((place - BEAMS[side][0]) / HALF_WIDTH) ** 2))


def setup(
    degree: int = 4,
    num_cells: Any = 100,
    tfinal: float = 1.5,
    sigma_a: float = 1.0,
    lights: bool = True,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        sigma_a: the absorption opacity
        lights: carry the beams apart. With false, they enter the moments
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0, 0], [1, 1])
    sides: Any = {f"{axis}_{end}": hmpn.Vacuum() for axis in "xy" for end in ("lower", "upper")}
    beams = []
    for (side, (_, direction)), along in zip(
        BEAMS.items(), domain.grid.dimensions[::-1], strict=True
    ):
        if checks.flag("lights", lights):
            beams.append(hmpn.Beam(side, _profile(side, along.centers), direction))
        else:
            sides[side] = hmpn.Inflow.beam(_profile(side, along.centers), direction)
    parameters = {"problem": "crossing_beams", "sigma_a": sigma_a}
    problem = {"initial": model.isotropic(0), "medium": hmpn.Medium(sigma_a), "boundary": sides}
    return run.controller(model, domain, parameters, lights=beams, **problem)


def reference(frame: hmpn.Frame) -> Any:
    """Straight rays."""
    energy, points = np.zeros(frame.num_cells), frame.centers
    for axis, (side, (_, direction)) in enumerate(BEAMS.items()):
        path = points[axis] / direction[axis]
        start = points[1 - axis] - path * direction[1 - axis]
        energy += (
            _profile(side, start) * np.exp(-frame.parameters["sigma_a"] * path) * (path < frame.t)
        )
    return energy


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata, arrows=True)
    hmpn.plot_lineout(plotdata, reference, start=[0, 0.9], end=[1, 0.9])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
