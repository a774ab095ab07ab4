"""Print every speed ratio of docs/speed.md, and draw error against run time. Run nothing beside it.

python benchmarks/speed.py [steps] [slab] [lights] [groups] [steady] [long] [start] [memory]
                           [threads] [ranks] [gas] [rays] [race]
"""

import importlib.util
import itertools
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cores
import numpy as np
import observing
import slow
import steps
from race import race
from timing import interleaved

import hmpn_riemann as hmpn

HERE = Path(__file__).resolve().parent
N = 400
TINY_RUN = """
from clawpack import pyclaw
import hmpn_riemann as hmpn
model, domain = hmpn.Model(4, 2), pyclaw.Domain([0.0, 0.0], [1.0, 1.0], [8, 8])
claw = hmpn.make_controller(
    model, domain, initial=model.isotropic(1), boundary=hmpn.Vacuum(), tfinal=0.1)
claw.output_format = None
claw.run()
"""


def show(name: str, ratio: float, target: str = "") -> None:
    print(f"  {name:<62}{ratio:7.2f}   {target}".rstrip(), flush=True)


def step_costs() -> None:
    """One step on one core."""
    large, cube = round(N * math.sqrt(10)), (56, 56, 56)
    jobs = {
        "Euler": steps.euler(N),
        "floor": steps.floor(N, 15),
        "HMP_4": steps.stepper(steps.smooth((N, N))),
        "HMP_4, damping=0": steps.stepper(steps.smooth((N, N), damping=0)),
        "M1": steps.stepper(steps.smooth((N, N), degree=1)),
        "P_4": steps.stepper(steps.smooth((N, N), closure="pn")),
        "lattice": steps.lattice_step(N),
        "crossing beams": steps.crossing_beams(N),
        "material": steps.stepper(steps.smooth((N, N), matter=True)),
        "ten times the cells": steps.stepper(steps.smooth((large, large))),
        "r-z": steps.stepper(steps.smooth((N, N), geometry="cylindrical")),
        "graded": steps.stepper(steps.smooth((N, N), is_graded=True)),
        "HMP_8": steps.stepper(steps.smooth((N, N), degree=8)),
        "3D": steps.stepper(steps.smooth(cube)),
    }
    s = interleaved(jobs, rounds=15, calls=2)
    each = ", ".join(f"{k} {1e9 * s[k] / N**2:.0f}" for k in ("Euler", "floor", "HMP_4"))
    print(f"\na step on {N}^2 cells, in ns per cell: {each}")
    show("HMP_4 / Euler", s["HMP_4"] / s["Euler"], "at most 1.7")
    show("HMP_4 / floor", s["HMP_4"] / s["floor"], "aim 2")
    limits = {
        "HMP_4, damping=0": "at least 0.87",
        "M1": "",
        "P_4": "",
        "r-z": "at most 1.3",
        "graded": "at most 1.15",
        "ten times the cells": "at most 13",
        "HMP_8": "at most 4.5",
    }
    for name in list(jobs)[3:-1]:
        show(f"{name} / HMP_4", s[name] / s["HMP_4"], limits.get(name, "at most 1.5"))
    per_sweep = s["3D"] / (25 * 3 * math.prod(cube)) / (s["HMP_4"] / (15 * 2 * N**2))
    show("3D / 2D, per moment, cell and sweep", per_sweep, "at most 2")


def light_costs() -> None:
    """Two lights, against none."""
    beams = [hmpn.Beam(side, 1, (1, 2)) for side in ("x_lower", "y_lower")]
    stars = [hmpn.PointSource((x, 0.4, 0.5), 1) for x in (0.3, 0.7)]
    print("\nwhat each light adds to a step of HMP_4")
    for name, shape, lights in [
        ("a beam in 2D", (N, N), beams),
        ("a point source in 3D", (48,) * 3, stars),
    ]:
        s = interleaved(
            {n: steps.with_lights(shape, lights[:n]) for n in (0, 2)}, rounds=15, calls=2
        )
        show(name, (s[2] / s[0] - 1) / 2, "at most 0.15")


def slab_costs() -> None:
    """The fixed cost of a step."""
    jobs = {
        "Euler": steps.euler_slab(50),
        "open": steps.slab(50, False),
        "matter": steps.slab(50, True),
    }
    s = interleaved(jobs, rounds=15, calls=50)
    print(
        "\na step on 50 cells, in microseconds:",
        ", ".join(f"{k} {1e6 * v:.0f}" for k, v in s.items()),
    )
    show("HMP_4 with open sides / Euler", s["open"] / s["Euler"], "at most 1")
    show("with a material and sigma_a(T) / Euler", s["matter"] / s["Euler"], "at most 3")


def _python(*arguments: object, **variables: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        line, env = [sys.executable, *map(str, arguments)], os.environ | variables
        return subprocess.check_output(line, cwd=folder, env=env, text=True)


def group_costs() -> None:
    """Against a grey run whose opacity depends on T."""
    print("\nG groups / G grey runs")
    for shape, calls in [((128, 128), 2), ((200,), 20)]:
        cases = list(itertools.product((4, 40), ("spectrum", "table")))
        jobs = {case: steps.stepper(steps.with_groups(shape, *case)) for case in [(0,), *cases]}
        s = interleaved(jobs, rounds=9, calls=calls)
        for count, kind in cases:
            name = f"a step of {count} groups with a {kind}, on {' x '.join(map(str, shape))} cells"
            show(name, s[count, kind] / s[(0,)] / count, "at most 1.3")
    grey = float(_python(HERE / "one_process.py", "table", 0, "256,256"))
    for count, kind in cases:
        ratio = float(_python(HERE / "one_process.py", kind, count, "256,256")) / grey / count
        show(f"peak memory of {count} groups with a {kind}", ratio, "at most 1.1")


def start() -> None:
    """A new process."""
    jobs = {
        "imports": lambda: _python("-c", "import clawpack.pyclaw, numba, scipy.linalg"),
        "run": lambda: _python("-c", TINY_RUN),
    }
    s = interleaved(jobs, rounds=5)
    print("\na new process")
    show(
        "a tiny run / importing pyclaw, numba and scipy.linalg",
        s["run"] / s["imports"],
        "at most 3",
    )
    with tempfile.TemporaryDirectory() as empty:
        begin = time.perf_counter()
        _python("-c", TINY_RUN, HMPN_CACHE_DIR=empty, OMP_NUM_THREADS="2")
        show("the same with no cache, in seconds", time.perf_counter() - begin, "at most 20")


def memory() -> None:
    """With set-up and output."""
    print("\npeak memory beyond the imports / the solution array")
    for degree, shape in [(4, "1000,1000"), (2, "100,100,100"), (4, "80,80,80"), (8, "56,56,56")]:
        ratio = float(_python(HERE / "one_process.py", "memory", degree, shape))
        show(f"HMP_{degree} on {shape.replace(',', ' x ')}", ratio, "at most 6")


def ranks() -> None:
    """Two ranks against two independent serial runs, each with as many cells as one rank."""
    print("\nthroughput of two ranks / two serial runs side by side")
    if not (importlib.util.find_spec("petsc4py") and shutil.which("mpiexec") and os.geteuid()):
        print("  not measured: it needs `make setup-mpi`, and a user other than root")
        return

    def seconds(*lines: list[str]) -> float:
        with tempfile.TemporaryDirectory() as folder:
            # Without `env`, what MPI has set in this process would keep mpiexec from starting.
            options = {"cwd": folder, "stdout": subprocess.PIPE, "env": os.environ}
            runs = [subprocess.Popen(line, **options) for line in lines]
            return max(float(run.communicate()[0]) for run in runs)

    script = [sys.executable, str(HERE / "one_process.py")]
    for half, whole in [("800,400", "800,800"), ("80,80,40", "80,80,80")]:
        serial, parallel = [*script, "serial", "4", half], [*script, "parallel", "4", whole]
        rounds = [
            (
                seconds(serial, serial),
                seconds([*script, "serial", "4", whole]),
                seconds(["mpiexec", "-n", "2", *parallel]),
            )
            for _ in range(5)
        ]
        beside, alone, together = np.transpose(rounds)
        show(f"HMP_4 on {whole.replace(',', ' x ')}", np.median(beside / together), "at least 0.85")
        show("  its speed-up over one serial run", np.median(alone / together))


def ray_costs() -> None:
    """Images, and radiances beside a peer."""
    print("\nrays")
    for g in (0, 0.5):
        show(
            f"256^2 pixels of 64^3 cells with g = {g} / a step",
            observing.image_cost(g),
            "at most 2",
        )
    for case in ("1b", "1e", "3a", "3b"):
        show(f"DISORT's case {case} / PythonicDISORT", observing.disort_cost(case))


def gas_costs() -> None:
    """With c = 1000 times the speed of sound, so that a gas step has some 500 of the radiation."""
    print("\na step of the radiation with a gas / with matter at rest")
    for shape in (256,), (128, 128):
        moving, resting = steps.with_gas(shape), steps.with_gas(shape, moves=False)
        s = interleaved({"gas": moving, "rest": resting}, rounds=5)
        show(f"on {' x '.join(map(str, shape))} cells", s["gas"] / s["rest"], "at most 1.3")


def races() -> None:
    """Error against time."""
    picture = HERE.parent / "docs" / "figures" / "race.png"
    race(picture)
    print(f"\nerror against run time: {picture}")


if __name__ == "__main__":
    parts = {
        "steps": step_costs,
        "slab": slab_costs,
        "lights": light_costs,
        "groups": group_costs,
        "steady": slow.steady_costs,
        "long": slow.long_step_costs,
        "start": start,
        "memory": memory,
        "threads": cores.speed_ups,
        "ranks": ranks,
        "gas": gas_costs,
        "rays": ray_costs,
        "race": races,
    }
    os.environ["OMP_NUM_THREADS"] = "1"  # but for the runs that ask for more
    for part in sys.argv[1:] or parts:
        parts[part]()
