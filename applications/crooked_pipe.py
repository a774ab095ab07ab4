"""Radiation finds its way around a plug in a thin pipe, and heats the thick walls, in r-z.

The tophat problem of F. Graziani and J. LeBlanc (2000), as N. A. Gentile (2001) states it. The
units are cm, ns, keV and GJ.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn

C, A = 29.9792458, 0.0137202
COLD, HOT = 0.05, 0.5
# The boxes of the pipe, from one corner (r, z) to the other.
PIPE: list[Any] = [
    ([0, 0], [0.5, 2.5]),
    ([0, 2.5], [1.5, 3]),
    ([1, 3], [1.5, 4]),
    ([0, 4], [1.5, 4.5]),
    ([0, 4.5], [0.5, 7]),
]
POINTS = [(0.0, 0.25), (0.0, 2.75), (1.25, 3.5), (0.0, 4.25), (0.0, 6.75)]


def setup(
    degree: int = 3,
    num_cells: Any = (40, 140),
    tfinal: float = 1000.0,
    scheme: str = "implicit",
    **options: Any,
) -> Any:
    """The controller. Its five gauges record the temperature of the matter."""
    run = hmpn.Options.of(degree, num_cells, tfinal, scheme=scheme, **options)
    model, domain = run.model_and_domain([0, 0], [2, 7], geometry="cylindrical", c=C, a=A)
    # A cell that held a little wall would be all wall to the light, so none is mixed.
    in_pipe = np.sum([hmpn.box_fraction(domain, *box) for box in PIPE], axis=0) >= 0.5
    matter = hmpn.Material.power_law(np.where(in_pipe, 0.001, 1.0), 1)
    mouth = np.where(domain.grid.x.centers < 0.5, A * C * HOT**4, 0.0)
    domain.grid.add_gauges(POINTS)
    sides: dict[str, hmpn.Boundary] = dict.fromkeys(["x_upper", "y_upper"], hmpn.Vacuum())
    claw = run.controller(
        model,
        domain,
        {"problem": "crooked_pipe"},
        initial=model.isotropic(A * C * COLD**4),
        medium=hmpn.Medium(np.where(in_pipe, 0.2, 2000.0), material=matter, temperature=COLD),
        boundary=sides | {"x_lower": hmpn.Reflective(), "y_lower": hmpn.Inflow.isotropic(mouth)},
    )
    state = claw.solution.state
    state.aux = np.asfortranarray(matter.scale[None])
    claw.solver.compute_gauge_values = lambda q, aux: q[-1] / aux[0]
    return claw


def report(frame: hmpn.Frame) -> list[str]:
    found = " ".join(f"{frame.temperature[frame.cell_at(point)]:.3f}" for point in POINTS)
    return [f"T in keV at the five points: {found}"]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_temperature(plotdata)
    hmpn.plot_radiation_temperature(plotdata)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
