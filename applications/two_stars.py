"""Two stars shine on a dark cloud in a haze, and each should cast its own shadow."""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

STARS = {(0.2, 0.3, 0.5): 1.0, (0.25, 0.75, 0.5): 0.6}  # the position and the power of each
CENTRE, RADIUS, CLOUD, HAZE = (0.5, 0.5, 0.5), 0.12, 30.0, 0.5
CORE = 0.1  # within this distance of a star, the grid does not resolve its light


def _distance(points: Any, origin: Any) -> Any:
    return np.sqrt(sum((x - o) ** 2 for x, o in zip(points, origin, strict=True)))


def setup(
    degree: int = 2, num_cells: Any = 48, tfinal: float = 1.5, lights: bool = True, **options: Any
) -> Any:
    """The controller.

    Args:
        lights: carry the starlight apart. With false, each star is a source of one cell's size
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **{"num_output_times": 3, **options})
    model, domain = run.model_and_domain([0, 0, 0], [1, 1, 1])
    delta, apart = np.array(domain.grid.delta), checks.flag("lights", lights)
    cloud = np.clip(0.5 + (RADIUS - _distance(domain.grid.p_centers, CENTRE)) / delta.max(), 0, 1)
    cells = [
        power * hmpn.box_fraction(domain, x - delta / 2, x + delta / 2)
        for x, power in STARS.items()
    ]
    return run.controller(
        model,
        domain,
        {"problem": "two_stars"},
        initial=model.isotropic(0),
        medium=hmpn.Medium(HAZE + CLOUD * cloud, source=0 if apart else sum(cells) / delta.prod()),
        boundary=hmpn.Vacuum(),
        lights=[hmpn.PointSource(*star) for star in STARS.items()] * apart,
    )


def reference(frame: hmpn.Frame) -> Any:
    """Straight rays. Near the stars it is the frame's own E."""
    points, energy, is_near = np.array(frame.centers), 0.0, False
    for star, power in STARS.items():
        r = np.maximum(_distance(points, star), 1e-9)
        to_cloud = np.subtract(CENTRE, star)
        nearest = (np.tensordot(to_cloud, points, axes=1) - to_cloud @ star) / r
        half_chord = np.sqrt(np.maximum(RADIUS**2 - to_cloud @ to_cloud + nearest**2, 0))
        inside = np.clip(nearest + half_chord, 0, r) - np.clip(nearest - half_chord, 0, r)
        energy += power * np.exp(-HAZE * r - CLOUD * inside) / (4 * np.pi * r**2) * (r < frame.t)
        is_near |= r < CORE
    return np.where(is_near, frame.energy, energy)


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata, log=True, limits=(1e-2, 10))
    hmpn.plot_lineout(plotdata, reference, start=[0.9, 0, 0.5], end=[0.9, 1, 0.5])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
