"""A star shines through a scattering envelope that spans three decades of radius.

An extended grey atmosphere of the kind of D. G. Hummer and G. B. Rybicki (1971), MNRAS 152, 1.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

STEADY_TOLERANCE = 1e-4
INNER, OUTER = 0.01, 10.0
# The radius, and E for the powers 1.5 and 2. These are not published. They come from a separate
# tangent-ray code with 400 radii, and are good to 0.2%.
# fmt: off
TRANSPORT = np.array([(0.01, 1.1153e+05, 9.871e+05), (0.017783, 29348, 1.7814e+05),
    (0.031623, 7099.2, 31768), (0.056234, 1735.1, 5695.5), (0.1, 430.01, 1035.1),
    (0.17783, 108.45, 193.83), (0.31623, 27.915, 38.267), (0.56234, 7.3489, 8.142),
    (1, 1.9802, 1.8884), (1.7783, 0.54547, 0.4761), (3.1623, 0.15287, 0.12868),
    (5.6234, 0.042914, 0.036517), (10, 0.011013, 0.010434)])
# fmt: on


def setup(
    degree: int = 5, num_cells: Any = 60, tfinal: float = 0.1, power: float = 2.0, **options: Any
) -> Any:
    """The controller.

    Args:
        power: the opacity is r to the minus this
    """
    run, n = hmpn.Options.of(degree, num_cells, tfinal, **options), checks.number("power", power)
    model, domain = run.model_and_domain(
        [INNER],
        [OUTER],
        lambda count: [np.geomspace(INNER, OUTER, count + 1)],
        geometry="spherical",
    )
    (r,) = hmpn.cell_edges(domain)
    # With spherical symmetry an empty hole returns each ray as a mirror would.
    return run.controller(
        model,
        domain,
        {"problem": "extended_atmosphere", "power": n},
        initial=model.isotropic(0),
        medium=hmpn.Medium(sigma_s=(r[1:] * r[:-1]) ** (-n / 2)),
        boundary={"x_lower": hmpn.Reflective(), "x_upper": hmpn.Vacuum()},
        lights=[hmpn.Beam("x_lower", INNER**-2, [1])],
    )


def reference(frame: hmpn.Frame) -> Any:
    """The steady state of transport."""
    from scipy.interpolate import CubicSpline

    if not frame.steady or (power := frame.parameters["power"]) not in (1.5, 2):
        return None
    logs = np.log(TRANSPORT)
    return np.exp(CubicSpline(logs[:, 0], logs[:, 1 + (power == 2)])(np.log(frame.centers[0])))


def report(frame: hmpn.Frame) -> list[str]:
    """The L1 error sees little but the innermost shells."""
    if (truth := reference(frame)) is None:
        return []
    errors = np.abs(frame.energy / truth - 1)
    return [
        f"relative error of E in the shells: mean {errors.mean():.2%}, worst {errors.max():.2%}"
    ]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_lineout(plotdata, reference, log=True)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
