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
from pages import fill
from timing import interleaved

from hmpn_riemann.applications import gaussian, lattice, line_source
from hmpn_riemann.arrays import block_means, l1_error

COLOURS = {"HMP": "C3", "P": "C0", "S": "C2"}
LIT = 1e-4  # of the largest E


@cache
def lattice_truth() -> Any:
    """S_24 on 210 x 210 cells."""
    return Ordinates(24, lattice.setup(1, 210, outdir=None).frame(), 3.2).solve()


def log_error(values: Any, truth: Any) -> float:
    """The mean of |ln E - ln truth| where the truth is lit. A negative E counts as nearly dark."""
    floor = LIT * truth.max()
    return float(np.abs(np.log(np.maximum(values, floor / 100) / truth)[truth > floor]).mean())


@dataclass(frozen=True, eq=False)
class Problem:
    """An application, the errors to reach, and the runs to try."""

    application: Any
    goals: tuple[float, ...]
    grids: tuple[int, ...]
    degrees: dict[str, tuple[int, ...]]
    filters: tuple[float, ...] = (0.0,)
    error: Callable[[Any, Any], float] = l1_error

    @cache  # noqa: B019
    def truth(self, n: int) -> Any:
        """The true E on a grid."""
        if self.application is lattice:
            return block_means(lattice_truth(), (n, n))
        claw = self.application.setup(degree=1, num_cells=n, outdir=None)
        return self.application.reference(replace(claw.frame(), t=claw.tfinal))


LATTICE = Problem(
    lattice,
    (0.03,),
    (14, 21, 35, 42, 70),
    {"HMP": (3, 4, 5, 7), "P": (3, 5, 7, 9), "S": (4, 6, 8, 12)},
)
PROBLEMS = {
    "Gaussian": Problem(
        gaussian,
        (0.01, 0.002),
        (26, 28, 30, 32, 34, 36, 38, 42, 46, 50, 54, 58, 62, 66, 74, 82, 90),
        {"HMP": (4, 5, 6), "P": (7, 8, 9, 10), "S": (10, 12, 14, 16, 20, 24, 28, 32)},
    ),
    "lattice": LATTICE,
    "lattice, log E": replace(
        LATTICE,
        goals=(0.1,),
        grids=(21, 35, 42, 70, 105),
        degrees={"HMP": (4, 5, 6, 7, 9), "P": (5, 7, 9, 11), "S": (6, 8, 10, 12, 16)},
        error=log_error,
    ),
    "line source": Problem(
        line_source,
        (0.08,),
        (28, 32, 36, 40, 45, 50, 64),
        {"HMP": (6, 7, 8, 10), "P": (5, 7, 9, 11), "S": (16, 18, 20, 24, 28)},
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
    finished = set()
    for degree, strength, n in itertools.product(problem.degrees[family], filters, problem.grids):
        if (degree, strength) in finished:
            continue
        job, truth = _job(problem, family, degree, n, strength), problem.truth(n)
        error = problem.error(job(), truth)
        seconds = min(timeit.repeat(job, number=1, repeat=2))
        label = f"{family}_{degree}, {n}²" + f", filter {strength:g}" * (strength > 0)
        runs.append(Run(family, label, error, seconds, job))
        if error <= min(problem.goals):
            finished.add((degree, strength))  # a finer grid would only be slower
    return runs


def _draw(axes: Any, runs: list[Run]) -> None:
    points = np.array(sorted((run.seconds, 100 * run.error) for run in runs))
    colour, best = COLOURS[runs[0].family], np.minimum.accumulate(points[:, 1])
    axes.loglog(*points.T, ".", color=colour, alpha=0.35)
    axes.step(points[:, 0], best, where="post", color=colour, label=f"{runs[0].family}$_N$")


def _final(name: str, goal: float, runs: dict[str, list[Run]]) -> list[str]:
    """Time each family's three quickest ways to a goal in turns. Returns a row of the table."""
    good = ([run for run in each if run.error <= goal] for each in runs.values())
    finalists = [run for each in good for run in sorted(each, key=lambda run: run.seconds)[:3]]
    seconds = interleaved({run: run.job for run in finalists}, rounds=9)
    best = {run.family: run for run in sorted(seconds, key=seconds.__getitem__, reverse=True)}
    ratios = [
        f"{seconds[best['HMP']] / seconds[best[rival]]:.2f}" if {"HMP", rival} <= set(best) else ""
        for rival in ("P", "S")
    ]
    labels = [best[family].label if family in best else "not reached" for family in COLOURS]
    return [f"{name}, {100 * goal:g}%", *labels, *ratios]


def race(picture: Path) -> None:
    """Tabulate each family's quickest way to each goal, and draw all runs."""
    figure, panels = plt.subplots(1, len(PROBLEMS), figsize=(14, 3.8), layout="constrained")
    rows = [["problem, error", "HMP_N", "P_N", "S_N", "HMP_N / P_N", "HMP_N / S_N"]]
    for axes, (name, problem) in zip(panels, PROBLEMS.items(), strict=True):
        runs = {family: _runs(problem, family) for family in COLOURS}
        for each in runs.values():
            _draw(axes, each)
        for goal in problem.goals:
            rows.append(_final(name, goal, runs))
            axes.axhline(100 * goal, color="k", lw=0.7, ls=":")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        axes.set(title=name, xlabel="seconds", ylabel="error, in %")
    panels[0].legend()
    figure.savefig(picture, dpi=80)
    fill("speed.md", "race", rows)
