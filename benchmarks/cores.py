"""What threads gain: two against one, and the share of a step that only one thread can do."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import steps
from pages import fill
from timing import interleaved

import hmpn_riemann as hmpn
from hmpn_riemann.simd.team import Team


def with_walls(shape: tuple[int, ...], threads: int, varies: bool = False) -> Any:
    """Opaque blocks in warm matter, between open boundaries."""
    model, domain = hmpn.Model(4, len(shape)), steps.unit_box(shape)
    inside = np.prod([np.sin(5 * np.pi * x) < -0.5 for x in domain.grid.p_centers], axis=0)
    sigma = np.where(inside, 3000.0, 1.0)
    opacity: Any = (lambda T: sigma / np.sqrt(T)) if varies else sigma
    medium = hmpn.Medium(opacity, 1.0, 0.0, hmpn.Material.power_law(1, 1), 0.5)
    problem = {"initial": model.isotropic(0.1), "boundary": hmpn.Inflow.isotropic(1)}
    return hmpn.make_controller(model, domain, medium=medium, threads=threads, **problem)


CASES: dict[str, Callable[..., Any]] = {
    "300² cells": partial(steps.smooth, (300, 300)),
    "48³ cells": partial(steps.smooth, (48,) * 3),
    "300², with matter and walls": partial(with_walls, (300, 300)),
    "48³, with matter and walls": partial(with_walls, (48,) * 3),
    "300², with walls and a function σa(T)": partial(with_walls, (300, 300), varies=True),
    "16 groups on 2000 cells": partial(steps.with_groups, (2000,), 16, "fixed"),
    "the same with an opacity table": partial(steps.with_groups, (2000,), 16, "table"),
    "42² cells, the least that is shared": partial(steps.smooth, (42, 42)),
}


def serial_share(make: Callable[..., Any]) -> float:
    """The part of one thread's step that lies outside the stages which a team divides."""
    shared, stage = [0.0], Team.stage

    def timed_stage(*arguments: Any) -> Any:
        run = stage(*arguments)

        def timed() -> None:
            start = time.perf_counter()
            run()
            shared[0] += time.perf_counter() - start

        return timed

    with mock.patch.object(Team, "stage", timed_stage):
        step = steps.stepper(make(threads=1))
        step()
    shares = []
    for _ in range(7):
        shared[0], start = 0.0, time.perf_counter()
        step()
        shares.append(1 - shared[0] / (time.perf_counter() - start))
    return float(np.median(shares))


def _repeat(step: Callable[[], Any], count: int) -> None:
    for _ in range(count):
        step()


def _side_by_side(one: Callable[[], Any], other: Callable[[], Any], count: int) -> None:
    """What the machine's two cores can give, when they share nothing."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(_repeat, (one, other), (count, count)))


def speed_ups() -> None:
    """Fill the table of the manual. The last two columns are Amdahl's bounds."""
    rows = [
        [
            "HMP_4",
            "two threads",
            "two runs side by side",
            "serial share",
            "bound for 16 cores",
            "for 64",
        ]
    ]
    for name, make in CASES.items():
        one, other, two = (steps.stepper(make(threads=n)) for n in (1, 1, 2))
        calls = 2 if name.startswith("48") else 40 if name.startswith("42") else 4
        jobs = {
            1: partial(_repeat, one, calls),
            2: partial(_repeat, two, calls),
            "pair": partial(_side_by_side, one, other, calls),
        }
        s, share = interleaved(jobs, rounds=7), serial_share(make)
        bounds = [f"{1 / (share + (1 - share) / n):.0f}" for n in (16, 64)]
        rows.append(
            [name, f"{s[1] / s[2]:.2f}", f"{2 * s[1] / s['pair']:.2f}", f"{share:.1%}", *bounds]
        )
    fill("speed.md", "threads", rows)
