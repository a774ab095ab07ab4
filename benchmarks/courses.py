"""The problems of the races: their true answers, and the degrees and grids to try."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from blocks import random_blocks, space_of
from ordinates import Ordinates

from hmpn_riemann import exact
from hmpn_riemann.applications import gaussian, hohlraum, lattice, line_source
from hmpn_riemann.arrays import block_means, l1_error

LIT = 1e-4  # of the largest E
DARK = (0.0,) * 4


@cache
def lattice_truth() -> Any:
    """S_24 on 210 x 210 cells."""
    return Ordinates(24, lattice.setup(1, 210, outdir=None).frame(), 3.2).solve()


@cache
def hohlraum_truth(n: int) -> Any:
    """Monte Carlo, averaged over the problem's four mirror images."""
    claw, sides = _hohlraum(n, degree=1)
    start = claw.frame()
    sigma = (start.medium[name] for name in ("sigma_a", "sigma_s"))
    found = exact.monte_carlo(start.edges, claw.tfinal, *sigma, sides=sides, num_particles=1 << 23)
    energy = found.energy + found.energy[::-1]
    return (energy + energy[:, ::-1]) / 4


def log_error(values: Any, truth: Any) -> float:
    """The mean of |ln E - ln truth| where the truth is lit. A negative E counts as nearly dark."""
    floor = LIT * truth.max()
    return float(np.abs(np.log(np.maximum(values, floor / 100) / truth)[truth > floor]).mean())


def _application(module: Any, n: int, **options: Any) -> tuple[Any, Any]:
    return module.setup(num_cells=n, outdir=None, **options), DARK


def _hohlraum(n: int, **options: Any) -> tuple[Any, Any]:
    claw = _application(hohlraum, n, **options)[0]
    return claw, (*[hohlraum.outside(claw.solution.domain)] * 2, 0.0, 0.0)


@cache
def _reference(module: Any, n: int) -> Any:
    claw = _application(module, n, degree=1)[0]
    return module.reference(replace(claw.frame(), t=claw.tfinal))


#: A function of the cells per axis and of the options, which returns the controller and the sides
#: as `Ordinates` takes them. Then a function of the cells per axis, which returns the true E.
Case = tuple[Callable[..., tuple[Any, Any]], Callable[[int], Any]]


def _blocks(seed: int, family: str) -> Case:
    """A finer run is judged by its means over the problem's own cells."""
    problem = random_blocks(seed, family)
    truth = cache(lambda: problem.truth().energy)

    def make(n: int, **options: Any) -> tuple[Any, Any]:
        fine = problem.refined(n // len(problem.source))
        return fine.controller(**options), fine.sides

    return make, lambda _: truth()


@dataclass(frozen=True, eq=False)
class Course:
    """The errors to reach, and the runs to try. With several cases, the error is their median."""

    cases: list[Case]
    goals: tuple[float, ...]
    grids: tuple[int, ...]
    degrees: dict[str, tuple[int, ...]]
    filters: tuple[float, ...] = (0.0,)
    error: Callable[[Any, Any], float] = l1_error


LATTICE = Course(
    [(partial(_application, lattice), lambda n: block_means(lattice_truth(), (n, n)))],
    (0.03,),
    (14, 21, 35, 42, 70),
    {"HMP": (2, 3, 4, 5), "P": (3, 5, 7), "S": (4, 6, 8, 12)},
)
COURSES = {
    "Gaussian": Course(
        [(partial(_application, gaussian), partial(_reference, gaussian))],
        (0.01, 0.002),
        (26, 28, 30, 32, 34, 36, 38, 42, 46, 50, 54, 58, 62, 66, 74, 82, 90),
        {"HMP": (4, 5, 6, 7), "P": (7, 8, 9, 10), "S": (10, 12, 14, 16, 20, 24, 28, 32)},
    ),
    "lattice": LATTICE,
    "lattice, log E": replace(
        LATTICE,
        goals=(0.1,),
        grids=(21, 35, 42, 70, 105),
        degrees={"HMP": (3, 4, 5, 6), "P": (5, 7, 9, 11), "S": (6, 8, 10, 12, 16)},
        error=log_error,
    ),
    "line source": Course(
        [(partial(_application, line_source), partial(_reference, line_source))],
        (0.08,),
        (28, 32, 36, 40, 45, 50, 64),
        {"HMP": (5, 6, 7, 8), "P": (5, 7, 9, 11), "S": (16, 18, 20, 24, 28)},
        (0.0, 10.0, 20.0),
    ),
    "hohlraum": Course(
        [(_hohlraum, lambda n: block_means(hohlraum_truth(156), (n, n)))],
        (0.05,),
        (26, 52, 78, 156),
        {"HMP": (4, 5, 6, 7), "P": (5, 7, 9), "S": (8, 12, 16)},
    ),
    "random blocks": Course(
        [
            _blocks(seed, family)
            for seed in range(1000, 1015)
            for family in ("mosaic", "cavity")
            if space_of(seed) == "x-y"
        ],
        (0.03,),
        (24, 48, 72),
        {"HMP": (3, 4, 5, 6), "P": (3, 5, 7), "S": (6, 8, 12)},
    ),
}
