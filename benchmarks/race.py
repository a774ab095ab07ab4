"""Error against run time, for HMP_N, P_N and S_N over their degrees and grids."""

import itertools
import timeit
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter
from ordinates import Ordinates
from timing import interleaved

from hmpn_riemann.applications import gaussian, lattice, line_source
from hmpn_riemann.arrays import block_means, l1_error

COLOURS = {"HMP": "C3", "P": "C0", "S": "C2"}


@cache
def lattice_truth() -> Any:
    """S_24 on 210 x 210 cells."""
    return Ordinates(24, lattice.setup(1, 210, outdir=None).frame(), 3.2).solve()


@dataclass(frozen=True, eq=False)
class Problem:
    """An application, the error to reach, and the runs to try."""

    application: Any
    goal: float
    grids: tuple[int, ...]
    degrees: dict[str, tuple[int, ...]]
    filters: tuple[float, ...] = (0.0,)

    @cache  # noqa: B019
    def truth(self, n: int) -> Any:
        """The true E on a grid."""
        if self.application is lattice:
            return block_means(lattice_truth(), (n, n))
        claw = self.application.setup(degree=1, num_cells=n, outdir=None)
        return self.application.reference(replace(claw.frame(), t=claw.tfinal))


PROBLEMS = {
    "Gaussian": Problem(
        gaussian,
        0.01,
        (34, 38, 42, 46, 50, 54, 58, 62, 66, 74, 90, 122),
        {"HMP": (3, 4, 5, 6), "P": (6, 7, 8), "S": (6, 8, 10, 12, 14)},
    ),
    "lattice": Problem(
        lattice,
        0.03,
        (21, 35, 42, 70, 105),
        {"HMP": (3, 4, 5, 7), "P": (3, 5, 7, 9), "S": (4, 6, 8, 12)},
    ),
    "line source": Problem(
        line_source,
        0.08,
        (32, 40, 50, 64, 80, 100),
        {"HMP": (4, 6, 8, 10), "P": (5, 7, 9, 11), "S": (12, 16, 20, 24, 28)},
        (10.0, 20.0, 50.0),
    ),
}


class Run(NamedTuple):
    """One method on one grid. `job` solves it again."""

    family: str
    label: str
    error: float
    seconds: float
    job: Callable[[], Any]


def _job(problem: Problem, family: str, degree: int, n: int, strength: float) -> Callable[[], Any]:
    """The time steps alone, without set-up, tables and output."""
    options = {"num_cells": n, "filter_strength": strength, "outdir": None}
    if family == "S":
        claw = problem.application.setup(degree=1, **options)
        return Ordinates(degree, claw.frame(), claw.tfinal).solve
    claw = problem.application.setup(degree=degree, closure=f"{family}n", **options)
    claw.solver.cfl_desired, start = 1.0, claw.solution.q.copy()
    claw.solver.setup(claw.solution)

    def job() -> Any:
        claw.solution.q[...], claw.solution.t = start, 0.0
        claw.solver.evolve_to_time(claw.solution, claw.tfinal)
        return claw.solution.q[0]

    return job


def _runs(problem: Problem, family: str) -> list[Run]:
    runs, filters = [], (0.0,) if family == "S" else problem.filters
    for degree, strength, n in itertools.product(problem.degrees[family], filters, problem.grids):
        job, truth = _job(problem, family, degree, n, strength), problem.truth(n)
        error = l1_error(job(), truth)
        seconds = min(timeit.repeat(job, number=1, repeat=2))
        label = f"{family}_{degree}, {n}^2" + f", filter {strength:g}" * (strength > 0)
        runs.append(Run(family, label, error, seconds, job))
    return runs


def _draw(axes: Any, runs: list[Run]) -> None:
    points = np.array(sorted((run.seconds, 100 * run.error) for run in runs))
    colour, best = COLOURS[runs[0].family], np.minimum.accumulate(points[:, 1])
    axes.loglog(*points.T, ".", color=colour, alpha=0.35)
    axes.step(points[:, 0], best, where="post", color=colour, label=f"{runs[0].family}$_N$")


def race(picture: Path) -> None:
    """Print each family's quickest way to each goal, and draw all runs."""
    figure, panels = plt.subplots(1, len(PROBLEMS), figsize=(12, 3.8), layout="constrained")
    for axes, (name, problem) in zip(panels, PROBLEMS.items(), strict=True):
        finalists: list[Run] = []
        for family in COLOURS:
            runs = _runs(problem, family)
            _draw(axes, runs)
            good = [run for run in runs if run.error <= problem.goal]
            finalists += sorted(good, key=lambda run: run.seconds)[:3]
        seconds = interleaved({run: run.job for run in finalists}, rounds=9)
        best = {run.family: run for run in sorted(seconds, key=seconds.__getitem__, reverse=True)}
        print(f"\ntime to {problem.goal:.0%} error on the {name} problem")
        for family in COLOURS:
            if (run := best.get(family)) is None:
                print(f"  {family}_N does not reach it")
                continue
            line = f"  {run.label:<28}{run.error:6.2%} {1e3 * seconds[run]:8.1f} ms"
            if family != "HMP" and "HMP" in best:
                line += f"   HMP_N takes {seconds[best['HMP']] / seconds[run]:.2f} times that"
            print(line, flush=True)
        axes.axhline(100 * problem.goal, color="k", lw=0.7, ls=":")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        axes.set(title=name, xlabel="seconds", ylabel="L1 error of E, in %")
    panels[0].legend()
    figure.savefig(picture, dpi=90)
