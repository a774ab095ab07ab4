"""Random problems of blocks in x-y, r-z and 3D, against `exact.monte_carlo`.

python benchmarks/blocks.py [number of problems]
"""

import sys
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import Pool
from typing import Any

import numpy as np
from clawpack import pyclaw
from pages import fill

import hmpn_riemann as hmpn
from hmpn_riemann import exact

SIDES = [f"{axis}_{end}" for axis in "xyz" for end in ("lower", "upper")]
SPACES = {"x-y": (2, "cartesian", 12), "r-z": (2, "cylindrical", 12), "3D": (3, "cartesian", 8)}
CELLS_PER_BLOCK = 2
DEGREES = (2, 3, 4, 6)
FIRST_SEED = 1000  # the lower ones served to develop the scheme
DIM = 1e-2  # of the largest E. Cells down to it are judged one by one


@dataclass(frozen=True)
class Blocks:
    """A problem in the unit square or cube. The sides are as for `exact.monte_carlo`."""

    geometry: str
    sigma_a: Any
    sigma_s: Any
    source: Any
    sides: tuple[Any, ...]
    t: float  #: infinite for the steady state
    edges: Any = None

    def truth(self, num_particles: int = 1 << 21) -> Any:
        """From Monte Carlo."""
        edges = self.edges or [np.linspace(0, 1, n + 1) for n in self.source.shape]
        return exact.monte_carlo(**vars(self) | {"edges": edges}, num_particles=num_particles)

    def refined(self, factor: int) -> "Blocks":
        """The same problem, with each cell cut into so many along each axis."""

        def cut(values: Any) -> Any:
            return np.kron(values, np.ones([factor] * values.ndim)) if np.ndim(values) else values

        fields = map(cut, (self.sigma_a, self.sigma_s, self.source))
        return Blocks(self.geometry, *fields, tuple(map(cut, self.sides)), self.t)

    def controller(self, degree: int, closure: str = "hmpn", **options: Any) -> Any:
        """One that writes nothing."""
        shape = self.source.shape
        model = hmpn.Model(degree, len(shape), closure, geometry=self.geometry)
        kinds = [
            hmpn.Reflective() if isinstance(each, str) else hmpn.Inflow.isotropic(each)
            for each in self.sides
        ]
        claw = hmpn.make_controller(
            model,
            hmpn.graded_domain(*self.edges)
            if self.edges
            else pyclaw.Domain([0.0] * len(shape), [1.0] * len(shape), list(shape)),
            initial=model.isotropic(0),
            medium=hmpn.Medium(self.sigma_a, self.sigma_s, self.source),
            boundary=dict(zip(SIDES, kinds, strict=False)),
            tfinal=self.t if self.t < np.inf else None,
            **options,
        )
        claw.output_format, claw.verbosity, claw.num_output_times = None, 0, 1
        return claw

    def solve(self, degree: int, **options: Any) -> Any:
        """E at the end."""
        claw = self.controller(degree, **options)
        claw.run() if self.t < np.inf else claw.run_to_steady(1e-3)
        return claw.solution.q[0]


def space_of(seed: int) -> str:
    """One problem in five is 3D."""
    return ["x-y", "r-z", "x-y", "r-z", "3D"][seed % 5]


def graded_blocks(seed: int, t: float | None) -> Blocks:
    """A cavity whose cells grow, shrink or jump in width by up to ten times along each axis."""
    rng, problem = np.random.default_rng([seed, 1]), random_blocks(seed, "cavity")
    edges = []
    for n in problem.source.shape:
        place = np.abs(np.arange(n) - rng.integers(n))
        widths = rng.uniform(3, 10) ** (rng.choice([-1, 1]) * place / place.max())
        if rng.random() < 0.3:
            widths = np.where(np.arange(n) < rng.integers(1, n), *rng.permutation([1, 10]))
        edges.append(np.append(0, np.cumsum(widths) / widths.sum()))
    # Between two mirrors in a void, grazing rays would give an infinite steady E.
    sides = [0.0 if t and n % 2 and isinstance(s, str) else s for n, s in enumerate(problem.sides)]
    return replace(problem, edges=edges, t=t or problem.t, sides=tuple(sides))


def random_blocks(seed: int, family: str = "mosaic") -> Blocks:
    """Sources or a lit side shine on voids, absorbers, scatterers and mixtures of the two.

    In a "mosaic" each block has a material of its own, with an optical width of 0.1 to 5, or none
    in a quarter of the blocks. A "cavity" is a thin background with three to eight boxes of opacity
    1 to 100, between which the radiation streams far.
    """
    if family.startswith("graded"):
        return graded_blocks(seed, np.inf if family.endswith("steady") else None)
    rng, (num_dim, geometry, count) = np.random.default_rng(seed), SPACES[space_of(seed)]
    sigma_a, sigma_s, source = np.zeros((3, *[CELLS_PER_BLOCK * count] * num_dim))

    def box(axes: int, widest: int) -> tuple[slice, ...]:
        sizes = rng.integers(1, widest + 1, axes)
        starts = CELLS_PER_BLOCK * rng.integers(0, count - sizes + 1)
        return tuple(map(slice, starts, starts + CELLS_PER_BLOCK * sizes))

    def fill_in(place: tuple[slice, ...], sigma: float) -> None:
        albedo = rng.choice([0, 1, rng.random()])
        sigma_a[place], sigma_s[place] = sigma * (1 - albedo), sigma * albedo

    sigma_a[...], sigma_s[...] = 10 ** rng.uniform(-1.5, 0.5, 2) * (rng.random(2) < 0.6)
    if family == "mosaic":
        for block in np.ndindex(*[count] * num_dim):
            place = tuple(slice(CELLS_PER_BLOCK * i, CELLS_PER_BLOCK * (i + 1)) for i in block)
            fill_in(place, count * 10 ** rng.uniform(-1, 0.7) * (rng.random() < 0.75))
    else:
        for _ in range(rng.integers(3, 9)):
            fill_in(box(num_dim, count // 2), 10 ** rng.uniform(0, 2) * (rng.random() < 0.85))
    sides: list[Any] = ["mirror" if rng.random() < 0.25 else 0.0 for _ in range(2 * num_dim)]
    is_curved, drive = geometry == "cylindrical", rng.choice(["source", "inflow", "both"])
    if drive != "inflow":
        for _ in range(rng.integers(1, 3)):
            source[box(num_dim, count // 3)] = rng.uniform(1, 4)
    if drive != "source":
        outside = np.full(source.shape[1:], float(rng.random() < 0.5))
        outside[box(num_dim - 1, count)] = 1.0
        sides[rng.integers(is_curved, 2 * num_dim)] = outside
    if is_curved:
        sides[0] = "mirror"
    return Blocks(geometry, sigma_a, sigma_s, source, tuple(sides), rng.uniform(0.7, 4))


def distances(energy: Any, truth: Any) -> tuple[float, float]:
    """The relative L1 error, and the largest relative error of a cell that is not dim."""
    lit = truth > DIM * truth.max()
    return np.abs(energy - truth).sum() / truth.sum(), np.abs(energy[lit] / truth[lit] - 1).max()


def errors(seed: int, family: str, variants: list[dict[str, Any]]) -> list[tuple[float, float]]:
    """The `distances` of each variant, and last the noise of the reference."""
    problem = random_blocks(seed, family)
    truth = problem.truth()
    found = [distances(problem.solve(**each), truth.energy) for each in variants]
    return [*found, (truth.noise, 0.0)]


def tabulate(family: str, seeds: Any) -> None:
    """Fill a family's table in the manual."""
    variants = [{"degree": n, "damping": damping} for damping in (1, 0) for n in DEGREES]
    with Pool() as pool:
        job = partial(errors, family=family, variants=variants)
        table = np.array(pool.map(job, seeds, chunksize=1))
    l1, cell = table[:, :-1].T.reshape(2, 2, len(DEGREES), len(seeds))
    spaces = np.array([space_of(seed) for seed in seeds])
    figures = {
        "L1 error, median": np.median(l1[0], axis=1),
        "L1 error, worst": l1[0].max(axis=1),
        **{f"median in {x}": np.median(l1[0][:, spaces == x], axis=1) for x in SPACES},
        "worst cell, median": np.median(cell[0], axis=1),
        "worst cell, worst": cell[0].max(axis=1),
        "`damping=0`: L1 error, median": np.median(l1[1], axis=1),
        "`damping=0`: L1 error, worst": l1[1].max(axis=1),
    }
    rows = [[name, *(f"{each:.1%}" for each in values)] for name, values in figures.items()]
    fill(
        "graded.md" if "graded" in family else "accuracy.md",
        family,
        [["N", *map(str, DEGREES)], *rows],
    )
    print("the worst seed at each degree:", seeds[l1[0].argmax(axis=1)])
    print(f"the reference's noise: median {np.median(table[:, -1, 0]):.2%}")


if __name__ == "__main__":
    random_blocks(0).solve(2)  # compiles
    for name in ("mosaic", "cavity", "graded", "graded, steady"):
        tabulate(name, FIRST_SEED + np.arange(int(sys.argv[1]) if len(sys.argv) > 1 else 60))
