"""A source of 10 TW heats a closed gold sphere for 1 ns, and the wall then returns the heat.

The heated layer is some microns deep, far less than a cell. The opacity and the specific energy are
the fits of J. H. Hammer and M. D. Rosen (2003). The units are cm, ns, erg and hundreds of eV.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn

C, A = 29.98, 1.372e10
RADIUS, OUTER_RADIUS, DENSITY = 0.1, 0.12, 19.3
POWER, PULSE, COLD = 1e11, 1.0, 0.01
# The cavity's radiation temperature at some times, from equilibrium diffusion on 200 graded cells,
# with Milne's condition and a cavity of one zone.
RESOLVED = {
    0.1: 2.2426,
    0.25: 2.574,
    0.5: 2.8515,
    1.0: 3.1549,
    1.25: 2.6848,
    1.5: 2.5132,
    2.0: 2.3217,
    3.0: 2.1252,
}


def setup(degree: int = 3, num_cells: Any = 24, tfinal: float = 3.0, **options: Any) -> Any:
    """The controller. The wall begins on a face if the number of cells is a multiple of 6."""
    run = hmpn.Options.of(degree, num_cells, tfinal, **{"num_output_times": 12, **options})
    model, domain = run.model_and_domain([0], [OUTER_RADIUS], geometry="spherical", c=C, a=A)
    is_wall = domain.grid.x.centers > RADIUS
    source = ~is_wall * POWER / (4 / 3 * np.pi * RADIUS**3)
    medium = hmpn.Medium(
        sigma_a=lambda T: np.where(is_wall, 7200 * DENSITY**1.2 * T**-1.5, 0),
        source=lambda t: source * (t < PULSE),
        material=hmpn.Material.power_law(3.4e13 * DENSITY**0.86 * is_wall, 1.6),
        temperature=COLD,
    )
    return run.controller(
        model,
        domain,
        {"problem": "gold_hohlraum"},
        initial=model.blackbody(COLD),
        medium=medium,
        boundary=hmpn.Vacuum(),
    )


def cavity_temperature(frame: hmpn.Frame) -> float:
    """The radiation temperature of the cavity's mean E."""
    weights = frame.volumes * (frame.centers[0] < RADIUS)
    return (
        float(np.average(frame.energy, weights=weights) / (A * C)) ** 0.25 if weights.any() else 0
    )


def report(frame: hmpn.Frame) -> list[str]:
    line = f"radiation temperature of the cavity: {100 * cavity_temperature(frame):.1f} eV"
    if (true := RESOLVED.get(round(frame.t, 9))) is not None:
        line += f", where a resolved wall gives {100 * true:.1f} eV"
    return [line]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_radiation_temperature(plotdata)
    hmpn.plot_temperature(plotdata)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
