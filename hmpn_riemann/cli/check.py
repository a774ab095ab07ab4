"""How wrong is a run? An estimate from a coarser grid and another degree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array, Shape
from ..checks import InputError
from ..gauge_hook import asked_gauges
from ..problem.model import MAX_DEGREE

# The error is taken to fall at this order. Then the estimate is within a factor of three for true
# orders from 0.7 to 2.7.
ORDER = 1.5
# The error of the degree is taken to be this many times the change that two more degrees make.
DEGREE_FACTOR = 1.3


@dataclass(frozen=True)
class ErrorEstimate:
    """Relative L1 errors of a run's last frame: of E, or of the temperature if that is worse."""

    grid: float
    degree: float
    coarse_cells: Shape
    other_degree: int

    @property
    def total(self) -> float:
        """The two are unrelated, so they add as squares."""
        return float(np.hypot(self.grid, self.degree))

    @property
    def refine(self) -> str:
        """The option that limits the answer: "num_cells" or "degree"."""
        return "num_cells" if self.grid >= self.degree else "degree"

    def __str__(self) -> str:
        advice = {"num_cells": "refine the grid: raise num_cells", "degree": "raise the degree"}
        cells = " x ".join(map(str, self.coarse_cells))
        return (
            f"estimated L1 error: {self.total:.2%}\n"
            f"  from the grid    {self.grid:7.2%}   (against {cells} cells)\n"
            f"  from the degree  {self.degree:7.2%}   (against degree {self.other_degree})\n"
            f"  to lower it, {advice[self.refine]}"
        )


def _remap(values: Array, fine: Any, coarse: Any) -> Array:
    """Means over the cells of a coarser frame."""
    for axis, (x, y) in enumerate(zip(fine.edges, coarse.edges, strict=True)):
        if axis == 0 and fine.model.coordinates.curved:
            x, y = (
                z * fine.model.coordinates.areas(z) for z in (x, y)
            )  # in proportion to the volume
        overlap = np.maximum(np.minimum.outer(y[1:], x[1:]) - np.maximum.outer(y[:-1], x[:-1]), 0)
        values = np.moveaxis(
            np.tensordot(overlap / np.diff(y)[:, None], values, (1, axis)), 0, axis
        )
    return values


def _distance(frame: Any, other: Any) -> float:
    distances = []
    for name in ["energy", "temperature"][: 1 + frame.ledger.has_material]:
        ours, theirs = getattr(frame, name), getattr(other, name)
        if ours.shape != theirs.shape:
            ours = _remap(ours, frame, other)
        apart, size = (np.sum(other._grid.weights * np.abs(each)) for each in (ours - theirs, ours))
        distances.append(apart / (size or 1.0))
    return float(max(distances))


def compare_runs(
    claw: Any, setup: Callable[..., Any], options: dict[str, Any], steady: float | None = None
) -> ErrorEstimate | None:
    """For a controller from `setup(**options)` that has run, or is steady to that tolerance.

    All ranks call this together, and the first one gets the estimate.
    """

    def solve(degree: int, shape: Shape) -> Any:
        num_cells = shape if len(set(shape)) > 1 else shape[0]
        return _quiet_run(
            setup, options | {"degree": degree, "num_cells": num_cells}, steady
        ).frame()

    model, cells = claw.solver.scheme.model, claw.solver.scheme.subdomain.cells.global_shape
    coarse = tuple(n if n < 4 else (n + 1) // 2 for n in cells)
    if coarse == cells:
        raise InputError(
            f"a check needs at least 4 cells along some axis, but num_cells is {cells}"
        )
    # Odd and even degrees converge apart.
    degree = model.degree + (2 if model.degree + 2 <= MAX_DEGREE else -2)
    frame, coarser, other = claw.frame(), solve(model.degree, coarse), solve(degree, cells)
    if frame is None:
        return None
    if coarser.num_cells != coarse or other.model.degree != degree:
        raise InputError("a check needs a setup that follows its options degree and num_cells")
    ratio = max(np.divide(cells, coarse))
    grid = _distance(frame, coarser) / (ratio**ORDER - 1)
    return ErrorEstimate(float(grid), DEGREE_FACTOR * _distance(frame, other), coarse, degree)


def _quiet_run(setup: Callable[..., Any], options: dict[str, Any], steady: float | None) -> Any:
    """Run a problem from its start, and write nothing."""
    claw = setup(**{name: value for name, value in options.items() if name != "restart"})
    grid = claw.solution.state.grid
    for gauges in (grid.gauges, grid.gauge_file_names, asked_gauges(grid)):
        gauges.clear()
    claw.output_format, claw.compute_F, claw.verbosity = None, None, 0
    claw.run() if steady is None else claw.run_to_steady(steady)
    return claw


def estimate_error(
    setup: Callable[..., Any], steady: bool = False, **options: Any
) -> ErrorEstimate | None:
    """Run `setup(**options)` three times without output, and estimate the error of the first.

    `setup` returns a controller, and takes `degree` and `num_cells`, as every application's does.
    With `steady`, each run goes to its steady state.
    In a parallel run, only the first rank gets the estimate.
    """
    tolerance = 1e-3 if checks.flag("steady", steady) else None
    return compare_runs(_quiet_run(setup, options, tolerance), setup, options, tolerance)
