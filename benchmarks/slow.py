"""The costs of docs/slow.md, in units of one ordinary step of the same problem."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import steps
from pages import fill
from timing import interleaved

import hmpn_riemann as hmpn
from hmpn_riemann.applications import crooked_pipe, marshak

# The medium, from the distance to the middle and to the axis along x. Without a source it is lit.
MEDIA: dict[str, Callable[[Any, Any], hmpn.Medium]] = {
    **{
        f"a source in a scatterer of depth {depth:g}": lambda r, y, depth=depth: hmpn.Medium(
            0, depth, 1.0 * (r < 0.15)
        )
        for depth in (1, 10, 1e3, 1e6)
    },
    "a source in a thin absorber": lambda r, y: hmpn.Medium(1, 0, 1.0 * (r < 0.15)),
    "a lit void": lambda r, y: hmpn.Medium(),
    "an empty duct in a block of depth 1000": lambda r, y: hmpn.Medium(0, 1e3 * (y > 0.08)),
    "lit matter with σa = 30 / T³, from T = 0": lambda r, y: hmpn.Medium(
        lambda T: 30 / T**3, material=hmpn.Material.power_law(1, 1)
    ),
}


def _steady_problem(name: str, shape: tuple[int, ...]) -> Any:
    model, domain = hmpn.Model(4, len(shape)), steps.unit_box(shape)
    x = np.array(domain.grid.p_centers) - 0.5
    medium = MEDIA[name](np.linalg.norm(x, axis=0), np.linalg.norm(x[1:], axis=0))
    sides: dict[str, Any] = {
        f"{axis}_{end}": hmpn.Vacuum() for axis in "xyz"[: len(shape)] for end in ("lower", "upper")
    }
    sides["x_lower"] = hmpn.Inflow.isotropic(0 if np.any(medium.source) else 1)
    claw = hmpn.make_controller(
        model, domain, initial=model.isotropic(0), boundary=sides, medium=medium, tfinal=0
    )
    claw.output_format, claw.verbosity = None, 0
    return claw


def _step_time(claw: Any, calls: int = 4) -> float:
    return interleaved({0: lambda: claw.solver.evolve_to_time(claw.solution)}, 5, calls)[0]


def steady_costs() -> None:
    """By the kind of problem, and by the size of the grid."""
    rows = [["problem", "cells", "cost", "distance reached", "memory / solution"]]
    grids = [(128, 128), (256, 256), (512, 512), (16,) * 3, (32,) * 3, (64,) * 3]
    cases = [(name, (64, 64)) for name in MEDIA] + [(list(MEDIA)[2], shape) for shape in grids]
    for name, shape in cases:
        claw, other = _steady_problem(name, shape), _steady_problem(name, shape)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hmpn.InputWarning)
            tracemalloc.start()
            other.run_to_steady()
            memory = tracemalloc.get_traced_memory()[1] / other.solution.q.nbytes
            tracemalloc.stop()
            claw.run_to_steady()
        cost = claw.seconds["steps"] / _step_time(claw)
        distance = claw.solver.status["steady_distance"]
        cells = f"{shape[0]}{'²³'[len(shape) - 2]}"
        rows.append([name, cells, f"{cost:.0f}", f"{distance:.0e}", f"{memory:.0f}"])
    fill("slow.md", "steady", rows)


def long_step_costs() -> None:
    """The ordinary step is timed on the state at the end."""
    wave = {"opacity": 3e5, "heat_capacity": 4.5, "tfinal": 1.8e6}
    rows = [["problem", "ordinary steps", "cost with long steps", "leaps", "seconds"]]
    for name, application, options in [
        ("a Marshak wave on 50 cells", marshak, wave),
        ("the crooked pipe on 40 x 140 cells", crooked_pipe, {}),
    ]:
        claw, plain = (
            application.setup(scheme=scheme, outdir=None, **options)
            for scheme in ("implicit", "default")
        )
        for each in (claw, plain):
            each.solution.state.grid.gauges.clear()
            each.solver.setup(each.solution)
        start = time.perf_counter()
        status = claw.solver.evolve_to_time(claw.solution, claw.tfinal)
        seconds = time.perf_counter() - start
        plain.solution.q[...] = claw.solution.q
        count, cost = claw.tfinal / plain.solver.dt, seconds / _step_time(plain, 50)
        rows.append([name, f"{count:,.0f}", f"{cost:,.0f}", str(status["leaps"]), f"{seconds:.0f}"])
    fill("slow.md", "long", rows)
