"""Random problems for implicit steps and for steady searches, against explicit steps.

python benchmarks/slow_survey.py [implicit] [steady] [number of problems]
"""

import sys
import time
import warnings
from multiprocessing import Pool
from typing import Any

import numpy as np
from clawpack import pyclaw
from pages import fill
from threadpoolctl import threadpool_limits

import hmpn_riemann as hmpn

SPACES = [(1, "cartesian")] * 3 + [(1, "spherical"), (1, "cylindrical")]
SPACES += [(2, "cartesian"), (2, "cartesian"), (2, "cylindrical"), (3, "cartesian")]
FIRST_SEED = 1000  # the lower ones served to develop the schemes
WORK = 6e6  # cells times steps, at most, of an explicit run
DIM = 1e-6  # of the largest E. Cells down to it are judged one by one


def _drive(rng: Any, t: float) -> Any:
    """A constant, or a ramp, a wave, a delayed step or a pulse over the time t."""
    delay, width = t * rng.uniform(0.1, 0.7), t * rng.uniform(0.08, 0.3)
    drives = [
        1.0,
        lambda s: 0.2 + s / t,
        lambda s: 1.2 + np.sin(s / width),
        lambda s: 1.0 * (s > delay),
        lambda s: np.exp(-(((s - delay) / width) ** 2)),
    ]
    return drives[rng.integers(len(drives))]


def random_problem(seed: int, is_steady: bool, **options: Any) -> Any:
    """Blocks from thin to thick, with matter, groups, a source, an inflow or a light at random."""
    rng = np.random.default_rng(seed)
    num_dim, geometry = SPACES[rng.integers(len(SPACES))]
    fewest, most = [(20, 300 if is_steady else 3000), (12, 64 if is_steady else 48), (6, 12)][
        num_dim - 1
    ]
    n = int(fewest * (most / fewest) ** rng.random())
    groups = hmpn.Groups([0, 1, 4, np.inf]) if rng.random() < 0.2 else None
    model = hmpn.Model(int(rng.integers(2, 6)), num_dim, geometry=geometry, groups=groups)
    domain = pyclaw.Domain([0.0] * num_dim, [1.0] * num_dim, [n] * num_dim)
    count, scale = int(rng.integers(1, 6)), 10 ** rng.uniform(0, 1.3 if is_steady else 3)
    block = tuple((count * x).astype(int) for x in domain.grid.p_centers)

    def blocks(empty: float) -> Any:
        shape = [count] * num_dim
        return (scale * 10 ** rng.uniform(-1, 0.5, shape) * (rng.random(shape) > empty))[block]

    def spectrum(value: Any) -> Any:
        return value if groups is None else hmpn.PerGroup([value, 0, value])

    has_matter = rng.random() < 0.5
    sigma_s, absorbing = blocks(0.25), blocks(0.4) * 10 ** rng.uniform(-1 if has_matter else -3, 0)
    sigma_a: Any = absorbing
    if groups is not None:
        sigma_a = hmpn.PerGroup([2 * absorbing, absorbing, 0.3 * absorbing])
    elif has_matter and rng.random() < 0.4:
        sigma_a = lambda T: absorbing / (T + 0.1) ** 2  # noqa: E731
    material = hmpn.Material.power_law(10 ** rng.uniform(-1, 0 if is_steady else 2), 1)
    longest = WORK / (n ** (num_dim + 1) * model.num_groups * num_dim**2)
    t = min(max(longest, 0.5), 3 * scale + 10) * 10 ** rng.uniform(-0.5, 0)
    strength = 1.0 if is_steady else _drive(rng, t)
    names = [f"{axis}_{end}" for axis in "xyz"[:num_dim] for end in ("lower", "upper")]
    sides = {name: hmpn.Reflective() if rng.random() < 0.25 else hmpn.Vacuum() for name in names}
    sides["x_upper"], source, lights = hmpn.Vacuum(), 0, []
    kind = rng.choice(["source", "inflow", "light"])
    if kind == "source":
        spot = np.exp(-sum((x - rng.random()) ** 2 for x in domain.grid.p_centers) / 0.01)
        source = spectrum((lambda s: strength(s) * spot) if callable(strength) else spot)
    elif kind == "light" and geometry == "cartesian":
        lights = [hmpn.Beam("x_upper", spectrum(strength), (-1, rng.uniform(-2, 2), 0))]
    elif kind == "light" and num_dim == model.coordinates.point_dimension:
        lights = [hmpn.PointSource((0, 0.5)[:num_dim], spectrum(strength))]
    else:
        sides["x_upper"] = hmpn.Inflow.isotropic(spectrum(strength))
    medium = hmpn.Medium(
        sigma_a, sigma_s, source, material if has_matter else None, 0.03 * has_matter
    )
    problem = {"initial": model.isotropic(0), "medium": medium, "boundary": sides, "lights": lights}
    claw = hmpn.make_controller(model, domain, tfinal=t, **problem, **options)
    claw.output_format, claw.verbosity, claw.num_output_times = None, 0, 1
    return claw


def distances(found: Any, truth: Any) -> list[float]:
    """The L1 error of E or of e, whichever is larger, and the worst cell's relative error of E."""
    names = ["E", "e"][: 1 + truth.ledger.has_material]
    lit = truth.energy > DIM * truth.energy.max()
    whole = max(found.error(truth.field(name), name) for name in names)
    return [whole, np.abs(found.energy[lit] / truth.energy[lit] - 1).max()]


def implicit_errors(seed: int) -> list[float]:
    """The `distances` from explicit steps, the ratio of the run times, and the number of leaps."""
    runs = [random_problem(seed, False, scheme=scheme) for scheme in ("implicit", "default")]
    seconds = []
    with threadpool_limits(1):
        for claw in runs:
            claw.solver.setup(claw.solution)
            start = time.process_time()
            claw.run()
            seconds.append(time.process_time() - start)
    errors = distances(*(claw.frame() for claw in runs))
    return [*errors, seconds[0] / seconds[1], runs[0].solver.status["leaps"]]


def steady_errors(seed: int) -> list[float]:
    """The `distances` from the end of a long explicit run, the search's steps, and its warnings.

    That run goes on from the steady state, for as long as the slowest diffusion takes.
    """
    claw = random_problem(seed, True)
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found, steps = claw.run_to_steady(), claw.solver.status["numsteps"]
    depth = (found.medium["sigma_a"] + found.medium["sigma_s"]).mean()
    later, dt = [], claw.solver.ordinary_step()
    for count in (round((10 + depth) / dt), 1):
        claw.solver.evolve_to_time(claw.solution, claw.solution.t + count * dt)
        later.append(claw.frame())
    later[0].q[...] = (later[0].q + later[1].q) / 2
    return [*distances(found, later[0]), steps, len(caught)]


def _quantiles(name: str, values: Any, form: str) -> list[str]:
    figures = (format(each, form) for each in np.quantile(values, [0.5, 0.9, 1]))
    return [name, *figures, str(FIRST_SEED + np.argmax(values))]


if __name__ == "__main__":
    seeds = FIRST_SEED + np.arange(next((int(w) for w in sys.argv[1:] if w.isdigit()), 60))
    parts = {
        "implicit": (implicit_errors, "run time / that of explicit steps", ".2f", "take leaps"),
        "steady": (steady_errors, "explicit steps", ".0f", "end with a warning"),
    }
    for part in [word for word in sys.argv[1:] if word in parts] or parts:
        errors, cost, form, counted = parts[part]
        with Pool() as pool:
            whole, cell, costs, counts = np.transpose(pool.map(errors, seeds, chunksize=1))
        rows = [
            [
                f"{len(seeds)} problems, of which {np.count_nonzero(counts)} {counted}",
                "median",
                "9 in 10 are below",
                "worst",
                "its seed",
            ],
            _quantiles("L1 error", whole, ".3%"),
            _quantiles("worst cell", cell, ".2%"),
            _quantiles(cost, costs, form),
        ]
        fill("slow.md", f"{part} survey", rows)
