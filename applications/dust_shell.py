"""A star of 2500 K heats a shell of dust that spans three decades of radius.

The benchmark of Z. Ivezic, M. A. T. Groenewegen, A. Men'shchikov and R. Szczerba (1997), MNRAS 291,
121. Lengths are in inner radii, and temperatures in K.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

STEADY_TOLERANCE = 1e-4
OUTER, STAR = 1000.0, 2500.0
SIGMA, MICRON = 5.670374e-5, 14387.77  # Stefan's constant in CGS, and h c / k in K microns
RADII = (1.1, 2, 10, 100, 1000)
# The power of the density, the depth, the flux that heats the inner edge to 800 K, and T at RADII.
# These are the results that come with DUSTY 4, by Z. Ivezic, M. Nenkova and M. Elitzur.
# fmt: off
DUSTY = np.array([(0, 1, 3.15e+07, 770.1, 606.3, 318.5, 126.8, 47.16),
    (0, 10, 3.14e+07, 770.1, 606.7, 318.7, 121.7, 31.23),
    (0, 100, 3.02e+07, 770.5, 609, 310.1, 88.93, 24.57),
    (0, 1000, 2.51e+07, 770.6, 584.1, 243.6, 78.69, 20.42),
    (2, 1, 2.71e+07, 768.4, 585.4, 295.5, 116.4, 46.26),
    (2, 100, 7.34e+06, 675.1, 406, 158.1, 58.24, 22.84),
    (2, 1000, 1.09e+06, 716.4, 400.9, 108.3, 33.58, 12.99)])
# fmt: on


def setup(
    degree: int = 5,
    num_cells: Any = 120,
    tfinal: float = 0.01,
    depth: float = 100.0,
    power: float = 2.0,
    num_groups: int = 40,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        depth: the radial optical depth at 1 micron
        power: the density is r to the minus this, which is 0 or 2
        num_groups: of frequency, from 0.25 to 2500 microns
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    depth, known = checks.number("depth", depth), DUSTY[DUSTY[:, 0] == power]
    if not len(known):
        raise hmpn.InputError(f"power must be 0 or 2, not {power!r}")
    ends = MICRON / np.geomspace(2500, 0.25, checks.integer("num_groups", num_groups, 2) + 1)
    groups, microns = hmpn.Groups(ends), MICRON / np.sqrt(ends[1:] * ends[:-1])
    at_rim = depth / ((OUTER ** (1 - power) - 1) / (1 - power))

    def edges(count: int) -> list[Any]:
        """Logarithmic in the distance from a point that lies a free path inside the rim."""
        scale = min(1 / at_rim, 0.3)
        return [1 - scale + np.geomspace(scale, OUTER - 1 + scale, count + 1)]

    constants = {"geometry": "spherical", "a": 4 * SIGMA, "groups": groups}
    model, domain = run.model_and_domain([1], [OUTER], edges, **constants)
    (r,) = hmpn.cell_edges(domain)
    half = at_rim / 2 * np.diff(r ** (1 - power)) / ((1 - power) * np.diff(r))
    flux = np.exp(np.interp(np.log(depth), *np.log(known[:, 1:3].T)))
    medium = hmpn.Medium(
        sigma_a=hmpn.PerGroup([half * min(1, 1 / each) for each in microns]),
        sigma_s=hmpn.PerGroup([half * min(1, each**-4) for each in microns]),
        material=hmpn.Material.power_law(4 * SIGMA, 4),
        temperature=10.0,
    )
    # With spherical symmetry an empty hole returns each ray as a mirror would.
    return run.controller(
        model,
        domain,
        {"problem": "dust_shell", "depth": depth, "power": power, "flux": flux},
        initial=model.isotropic(0),
        medium=medium,
        boundary={"x_lower": hmpn.Reflective(), "x_upper": hmpn.Vacuum()},
        lights=[hmpn.Beam("x_lower", hmpn.PerGroup(flux * groups.planck(STAR)), [1])],
    )


def temperatures(frame: hmpn.Frame, radii: Any) -> Any:
    """As power laws between the middles of the shells, and beyond them."""
    from scipy.interpolate import make_interp_spline

    logs = np.log([frame.centers[0], frame.temperature])
    return np.exp(make_interp_spline(*logs, k=1)(np.log(radii)))


def report(frame: hmpn.Frame) -> list[str]:
    """The temperatures beside DUSTY's."""
    case = [frame.parameters[name] for name in ("power", "depth")]
    if not frame.steady or not len(known := DUSTY[(DUSTY[:, :2] == case).all(axis=1)]):
        return []
    rows = zip((1, *RADII), temperatures(frame, (1, *RADII)), (800, *known[0, 3:]), strict=True)
    return [
        f"T at r = {r:<5g}{ours:7.1f} K, DUSTY {T:5.1f} K: {ours / T - 1:+.1%}"
        for r, ours, T in rows
    ]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_temperature(plotdata, log=True)
    hmpn.plot_spectrum(plotdata, side="x_upper")
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
