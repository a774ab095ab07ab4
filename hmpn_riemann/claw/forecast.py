"""A notice before a run of very many ordinary steps."""

import time
from typing import Any

from ..problem.grid import Grid
from ..ranks import tell

MANY_STEPS = 1_000_000
UNITS = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}


def about_the_step(grid: Grid) -> str:
    """More sentences for a message on many steps, where one cell of a graded grid is the cause."""
    if not grid.is_graded:
        return ""
    return (
        f". The step is set by {grid.narrowest_cell()}. Widen that cell, or use run_to_steady, "
        "in which each cell takes a step of its own"
    )


def forecast(solver: Any, solution: Any, count: int) -> None:
    """Time a few steps on a copy of the solution, if so many are ahead. All ranks call this."""
    if count <= MANY_STEPS:
        return
    scheme, q, dt, times = solver.scheme, solution.q.copy("F"), solver.ordinary_step(), []
    books = scheme.backup()
    try:
        for n in range(4):
            start = time.perf_counter()
            scheme.advance(q, solution.t + n * dt, dt, solver.order)
            times.append(time.perf_counter() - start)
    finally:
        scheme.put_back(books)
    seconds = count * min(times)
    unit = next((name for name, size in UNITS.items() if seconds >= 2 * size), "seconds")
    tell(
        f"this run takes {count:.3g} steps, or at least {seconds / UNITS[unit]:.3g} {unit}. For a "
        'slow problem, try scheme="implicit" or a Model with reduced_c. For a steady one, use '
        "run_to_steady, or steady=true" + about_the_step(scheme.subdomain.grid)
    )
