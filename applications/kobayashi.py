"""A source shines through voids and ducts in a 3D shield, until it is steady.

From K. Kobayashi, N. Sugimura and Y. Nagaya (2001), Progress in Nuclear Energy 39.
"""

from typing import Any

import numpy as np
from scipy.interpolate import interpn

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

SHIELD, VOID, SOURCE = 0.1, 1e-4, ([0, 0, 0], [10, 10, 10])
SIZES = {1: [100, 100, 100], 2: [60, 100, 60], 3: [60, 100, 60]}
# Boxes that do not overlap each other. The first of each holds the source, which is no void.
VOIDS = {
    1: [([0, 0, 0], [50, 50, 50])],
    2: [([0, 0, 0], [10, 100, 10])],
    3: [
        ([0, 0, 0], [10, 60, 10]),
        ([10, 50, 0], [40, 60, 10]),
        ([30, 50, 10], [40, 60, 40]),
        ([30, 60, 30], [40, 100, 40]),
    ],
}
# The published lines of points: the first point, the step, and E with scattering (Monte Carlo).
# fmt: off
LINES = {
    (1, "A"): ((5, 5, 5), (0, 10, 0),
               "8.29 1.87 0.714 0.385 0.254 0.137 0.0466 0.0159 0.00547 0.00185"),
    (1, "B"): ((5, 5, 5), (10, 10, 10),
               "8.29 0.663 0.269 0.157 0.104 0.0302 0.00407 0.000586 8.66e-5 1.13e-5"),
    (1, "C"): ((5, 55, 5), (10, 0, 0),
               "0.137 0.128 0.114 0.096 0.0783 0.0567 0.0189 0.00647 0.00228 0.000794"),
    (2, "A"): ((5, 5, 5), (0, 10, 0),
               "8.62 2.16 0.893 0.477 0.289 0.189 0.131 0.095 0.0712 0.0545"),
    (2, "B"): ((5, 95, 5), (10, 0, 0),
               "0.0545 0.00658 0.00128 0.000413 0.000156 6.03e-5"),
    (3, "A"): ((5, 5, 5), (0, 10, 0),
               "8.62 2.16 0.894 0.478 0.289 0.193 0.105 0.0338 0.0108 0.0034"),
    (3, "B"): ((5, 55, 5), (10, 0, 0),
               "0.193 0.0672 0.0222 0.00991 0.00339 0.00106"),
    (3, "C"): ((5, 95, 35), (10, 0, 0),
               "0.000345 0.000292 0.000206 0.000262 0.000105 4.45e-5"),
}
# fmt: on


def _boxes(problem: int) -> list[tuple[Any, Any, float]]:
    """Boxes whose opacities add up to the total one."""
    voids = [(*box, VOID - SHIELD) for box in VOIDS[problem]]
    return [([0, 0, 0], SIZES[problem], SHIELD), *voids, (*SOURCE, SHIELD - VOID)]


def setup(
    degree: int = 4,
    num_cells: Any = None,
    tfinal: float = 400.0,
    problem: int = 1,
    scattering: bool = False,
    num_output_times: int = 2,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        num_cells: one number for all axes, or one for each. With none, cells are 10/3 cm wide
        problem: 1 for the void shell, 2 for the straight duct, 3 for the dog leg
        scattering: half of the opacity scatters, which is the paper's case ii
    """
    problem = checks.integer("problem", problem, 1, 3)
    albedo = 0.5 * checks.flag("scattering", scattering)
    if num_cells is None:
        num_cells = [3 * size // 10 for size in SIZES[problem]]
    run = hmpn.Options.of(degree, num_cells, tfinal, num_output_times=num_output_times, **options)
    model, domain = run.model_and_domain([0, 0, 0], SIZES[problem])
    sigma = sum(value * hmpn.box_fraction(domain, *box) for *box, value in _boxes(problem))
    sides = {f"{axis}_lower": hmpn.Reflective() for axis in "xyz"}
    return run.controller(
        model,
        domain,
        {"problem": f"kobayashi {problem}", "scattering": bool(scattering)},
        initial=model.isotropic(0),
        medium=hmpn.Medium(
            (1 - albedo) * sigma, albedo * sigma, hmpn.box_fraction(domain, *SOURCE)
        ),
        boundary=sides | {f"{axis}_upper": hmpn.Vacuum() for axis in "xyz"},
    )


def compare(frame: hmpn.Frame, traced: bool = False) -> list[tuple[str, Any, float, float]]:
    """For each published point: its line, its place, the true E, and the frame's own or traced one.

    Without scattering, the true E comes from an integral over rays.
    """
    problem = int(frame.parameters["problem"][-1])
    # A box on a mirror goes on behind it. Rays to the published points meet no other image.
    boxes = [(np.where(lo, lo, np.negative(hi)), hi, sigma) for lo, hi, sigma in _boxes(problem)]
    centers = [(x[1:] + x[:-1]) / 2 for x in frame.edges]
    rows = []
    for (number, line), (first, step, values) in LINES.items():
        for i, published in enumerate(map(float, values.split()) if number == problem else []):
            point = np.add(first, np.multiply(i, step)).tolist()
            scatters = frame.parameters["scattering"]
            true = published if scatters else exact.uncollided_from_box(point, 10, boxes)
            found = interpn(centers, frame.energy, point, bounds_error=False, fill_value=None)
            rows.append((line, tuple(point), true, found.item()))
    if traced:
        energies = frame.traced_energy(np.transpose([row[1] for row in rows]))
        return [(*row[:3], E) for row, E in zip(rows, energies, strict=True)]
    return rows


def report(frame: hmpn.Frame) -> list[str]:
    if not frame.steady and frame.t < max(frame.upper):
        return ["the radiation has not yet crossed the shield"]
    pairs = zip(compare(frame), compare(frame, traced=True), strict=True)
    return ["line  point          steady E   this run      error   along rays"] + [
        f"{line:<6}{str(point):<13}{true:10.3e} {found:10.3e} {found / true - 1:+10.1%} "
        f"{traced / true - 1:+12.1%}"
        for (line, point, true, found), (*_, traced) in pairs
    ]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata, log=True, across="z", at=5)
    hmpn.plot_energy(plotdata, log=True, across="y", at=55)
    hmpn.plot_lineout(plotdata, log=True, start=[5, 0, 5], end=[5, 100, 5])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
