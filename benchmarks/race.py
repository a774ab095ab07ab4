"""Error against run time, for HMP_N, P_N and S_N over their degrees and grids."""

import itertools
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from courses import COURSES, Course
from matplotlib.ticker import LogLocator, NullFormatter
from ordinates import Ordinates
from pages import fill
from timing import interleaved

from hmpn_riemann.arrays import block_means

COLOURS = {"HMP": "C3", "P": "C0", "damped P": "C1", "S": "C2"}
LONGEST = 2.0  # seconds, beyond which no finer grid is tried


class Run(NamedTuple):
    """One method on one grid. `job` solves it again."""

    family: str
    label: str
    error: float
    seconds: float
    job: Callable[[], Any]


def _job(make: Any, family: str, degree: int, n: int, strength: float) -> Callable[[], Any]:
    """The time steps alone, without set-up, tables and output."""
    if family == "S":
        claw, sides = make(n, degree=1)
        return Ordinates(degree, claw.frame(), claw.tfinal, sides).solve
    options = {"closure": "hmpn" if family == "HMP" else "pn", "damping": float(family != "P")}
    claw = make(n, degree=degree, filter_strength=strength, threads=1, **options)[0]
    claw.solver.cfl_desired, start = 1.0, claw.solution.q.copy()
    claw.solver.setup(claw.solution)
    books = claw.solver.scheme.backup()

    def job() -> Any:
        claw.solution.q[...], claw.solution.t = start, 0.0
        claw.solver.scheme.put_back(books)
        claw.solver.evolve_to_time(claw.solution, claw.tfinal)
        return claw.solution.q[0]

    return job


def _all(jobs: list[Callable[[], Any]]) -> list[Any]:
    return [job() for job in jobs]


def _runs(course: Course, family: str) -> list[Run]:
    runs, filters = [], (0.0,) if family == "S" else course.filters
    degrees, quickest = course.degrees[family.split()[-1]], np.inf
    for degree, strength in itertools.product(degrees, filters):
        for n in course.grids:
            job = partial(
                _all, [_job(make, family, degree, n, strength) for make, _ in course.cases]
            )
            truths, start = [truth(n) for _, truth in course.cases], time.perf_counter()
            results, seconds = job(), time.perf_counter() - start
            pairs = zip(results, truths, strict=True)
            error = float(np.median([course.error(block_means(E, x.shape), x) for E, x in pairs]))
            label = f"{family.split()[-1]}_{degree}, {n}²" + f", filter {strength:g}" * (
                strength > 0
            )
            runs.append(Run(family, label, error, seconds, job))
            if error <= min(course.goals):
                quickest = min(quickest, seconds)
            if error <= min(course.goals) or seconds > min(quickest, LONGEST):
                break  # a finer grid would only be slower
    return runs


def _draw(axes: Any, runs: list[Run]) -> None:
    points = np.array(sorted((run.seconds, 100 * run.error) for run in runs))
    colour, best = COLOURS[runs[0].family], np.minimum.accumulate(points[:, 1])
    axes.loglog(*points.T, ".", color=colour, alpha=0.35)
    axes.step(points[:, 0], best, where="post", color=colour, label=f"{runs[0].family}$_N$")


def _final(name: str, goal: float, runs: dict[str, list[Run]]) -> list[str]:
    """Time each family's two quickest ways to a goal in turns. Returns a row of the table."""
    good = ([run for run in each if run.error <= goal] for each in runs.values())
    finalists = [run for each in good for run in sorted(each, key=lambda run: run.seconds)[:2]]
    seconds = interleaved({run: run.job for run in finalists}, rounds=5)
    best = {run.family: run for run in sorted(seconds, key=seconds.__getitem__, reverse=True)}
    ratios = [
        f"{seconds[best['HMP']] / seconds[best[rival]]:.2f}" if {"HMP", rival} <= set(best) else ""
        for rival in list(COLOURS)[1:]
    ]
    labels = [best[family].label if family in best else "not reached" for family in COLOURS]
    return [f"{name}, {100 * goal:g}%", *labels, *ratios]


def race(picture: Path) -> None:
    """Tabulate each family's quickest way to each goal, and draw all runs."""
    figure, panels = plt.subplots(2, 3, figsize=(13, 7.4), layout="constrained")
    names = [f"{family}_N" for family in COLOURS]
    rows = [["problem, error", *names, *(f"HMP_N / {name}" for name in names[1:])]]
    for axes, (name, course) in zip(panels.flat, COURSES.items(), strict=True):
        runs = {family: _runs(course, family) for family in COLOURS}
        for each in runs.values():
            _draw(axes, each)
        for goal in course.goals:
            rows.append(_final(name, goal, runs))
            axes.axhline(100 * goal, color="k", lw=0.7, ls=":")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        axes.set(title=name, xlabel="seconds", ylabel="error, in %")
    panels[0, 0].legend()
    figure.savefig(picture, dpi=80)
    fill("speed.md", "race", rows)
