"""The sun shines on a periodic cloud whose optical depth steps from 2 to 18.

Case 1 of the I3RC, from R. F. Cahalan and others (2005), Bulletin of the American Meteorological
Society 86, 1275. Lengths are in km, and y is the height.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

STEADY_TOLERANCE = 1e-3
WIDTH, HEIGHT, COLUMNS = 0.5, 0.25, 32
EXPERIMENTS = {1: (0, 1.0), 2: (60, 1.0), 4: (60, 0.99)}  # the zenith angle, and the albedo
# The consensus results for each column, over the incident flux. The radiance is times pi.
PUBLISHED = {
    (1, "reflectance"): """
        0.279 0.267 0.255 0.245 0.238 0.232 0.228 0.226 0.226 0.228 0.232 0.238 0.246 0.256 0.267
        0.279 0.323 0.368 0.396 0.415 0.430 0.440 0.447 0.450 0.450 0.447 0.441 0.430 0.416 0.396
        0.368 0.323""",
    (1, "nadir radiance"): """
        0.134 0.107 0.094 0.088 0.085 0.082 0.081 0.080 0.081 0.080 0.082 0.085 0.089 0.096 0.107
        0.136 0.310 0.377 0.408 0.427 0.445 0.455 0.461 0.465 0.464 0.465 0.457 0.443 0.428 0.408
        0.375 0.311""",
    (2, "reflectance"): """
        0.475 0.419 0.386 0.364 0.352 0.345 0.343 0.343 0.349 0.357 0.368 0.384 0.402 0.426 0.453
        0.481 0.603 0.733 0.808 0.848 0.865 0.868 0.861 0.848 0.830 0.808 0.787 0.764 0.737 0.706
        0.665 0.596""",
    (2, "nadir radiance"): """
        0.150 0.115 0.103 0.098 0.097 0.096 0.096 0.100 0.104 0.107 0.112 0.120 0.131 0.147 0.169
        0.226 0.605 0.744 0.795 0.810 0.811 0.795 0.772 0.750 0.726 0.700 0.671 0.649 0.617 0.583
        0.540 0.456""",
    (4, "reflectance"): """
        0.389 0.338 0.309 0.292 0.281 0.276 0.275 0.276 0.281 0.289 0.299 0.312 0.328 0.348 0.371
        0.397 0.504 0.614 0.676 0.708 0.720 0.718 0.709 0.696 0.680 0.662 0.644 0.625 0.604 0.581
        0.550 0.496""",
    (4, "nadir radiance"): """
        0.113 0.087 0.080 0.077 0.076 0.077 0.079 0.081 0.084 0.088 0.092 0.100 0.106 0.119 0.137
        0.184 0.500 0.613 0.648 0.657 0.646 0.631 0.610 0.588 0.568 0.542 0.520 0.502 0.478 0.453
        0.425 0.361""",
}


def setup(
    degree: int = 7,
    num_cells: Any = (64, 32),
    tfinal: float = 5.0,
    experiment: int = 2,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        experiment: 1 has the sun overhead, 2 at 60 degrees, and 4 adds absorption to that
    """
    name = checks.choice("experiment", str(experiment), list(map(str, EXPERIMENTS)))
    degrees, albedo = EXPERIMENTS[int(name)]
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0, 0], [WIDTH, HEIGHT])
    sigma = (2 + 16 * hmpn.box_fraction(domain, [WIDTH / 2, 0], [WIDTH, HEIGHT])) / HEIGHT
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    around, dark = hmpn.Periodic(), hmpn.Vacuum()
    return run.controller(
        model,
        domain,
        {"problem": "step_cloud", "experiment": experiment},
        initial=model.isotropic(0),
        medium=hmpn.Medium(
            (1 - albedo) * sigma,
            albedo * sigma,
            anisotropy=hmpn.henyey_greenstein(0.85),
            delta_m=True,
        ),
        boundary={"x_lower": around, "x_upper": around, "y_lower": dark, "y_upper": dark},
        lights=[hmpn.Beam("y_upper", 1 / cosine, (sine, -cosine))],
    )


def errors(frame: hmpn.Frame) -> dict[str, float]:
    """In L1, over the columns."""
    x = (np.arange(8 * COLUMNS) + 0.5) * WIDTH / (8 * COLUMNS)
    found = {
        "reflectance": frame.side_flux("y_upper")[1][np.searchsorted(frame.edges[0], x) - 1],
        "nadir radiance": np.pi * frame.radiance([0, 1], [x, 0 * x + HEIGHT]),
    }
    result = {}
    for name, values in found.items():
        true = np.array(PUBLISHED[frame.parameters["experiment"], name].split(), float)
        result[name] = np.abs(values.reshape(COLUMNS, -1).mean(axis=1) - true).sum() / true.sum()
    return result


def report(frame: hmpn.Frame) -> list[str]:
    rows = errors(frame).items() if frame.steady else ()
    return [f"L1 error of the {name} by column: {error:.1%}" for name, error in rows]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata)
    hmpn.plot_side_flux(plotdata, "y_upper")
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
