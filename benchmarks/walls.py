"""Recompute the tables of docs/walls.md: single walls, and light that converges."""

from multiprocessing import Pool
from typing import Any

import numpy as np
from clawpack import pyclaw
from pages import fill
from survey import COLD, Slab

import hmpn_riemann as hmpn

DEPTHS = (0.3, 1, 3, 10, 100, 1e4)
BEAM, FOREVER = (0.25, 1.0), 1e9


def wall(
    gap: int,
    cells: int,
    t: float,
    sides: Any,
    T: float = 0,
    capacity: Any = None,
    **opacities: float,
) -> Slab:
    """Equal cells between empty ones, for N = 3."""
    inside = np.repeat([0.0, 1.0, 0.0], [gap, cells, gap * (sides[1] != "mirror")])
    sigma_a, sigma_s = (opacities.get(name, 0) * inside for name in ("sigma_a", "sigma_s"))
    ones = np.ones(len(inside))
    return Slab(
        sigma_a, sigma_s, 0 * ones, T * ones, capacity and capacity * ones, 0, sides, t, 3, 0.9
    )


def _currents(problem: Slab) -> tuple[Any, Any]:
    found = [np.subtract(*pair) for pair in problem.solve().currents.values()]
    return np.array(found), Slab(**vars(problem) | {"t": FOREVER}).truth().currents


def _exchange(gap: int, depth: float, hot: bool) -> list[float]:
    capacity, errors = min(70, 100 / depth), []
    for skin in (0.1, 0.3, 1, 3):
        t = max(1.5 * skin**2 * depth * (capacity + 1), 40)
        problem = wall(
            gap, 12, t, (1.0 - hot, "mirror"), 1 if hot else COLD, capacity, sigma_a=depth
        )
        errors.append(problem.solve().ledger.sides["x_lower"] / problem.truth().entered[0] - 1)
    return errors


def column(depth: float) -> dict[str, float]:
    """The worst error of each kind, at a side and behind three empty cells."""
    errors: dict[str, list[float]] = {}

    def note(name: str, *values: float) -> None:
        errors.setdefault(name, []).extend(values)

    for gap in (0, 3):
        for name, light, T in [("heavy matter takes up", 1.0, 0), ("heavy matter emits", 0.0, 1)]:
            frame = wall(gap, 20, 60, (light, "mirror"), T, 1e12, sigma_a=depth).solve()
            note(name, 4 * abs(np.subtract(*frame.currents["x_lower"])) - 1)
        note("a real wall takes up", *_exchange(gap, depth, False))
        note("a real wall cools", *_exchange(gap, depth, True))
        for name, light in [("diffuse light", 1.0), ("an `Inflow.beam`", BEAM)]:
            for n in (1, 2):
                found, true = _currents(
                    wall(gap, n, 60 + 3 * depth * n**2, (light, 0.0), sigma_s=depth)
                )
                note(f"a plate of 1 or 2 cells passes {name}", found[1] / true[1] - 1)
            found, true = _currents(
                wall(gap, 40, 300, (light, "mirror"), sigma_s=0.98 * depth, sigma_a=0.02 * depth)
            )
            note(f"the albedo for {name}, absolute", 4 * (true[0] - found[0]))
        problem = wall(gap, 30, max(12 * depth, 40), (1.0, "mirror"), sigma_s=depth)
        found, true = problem.solve().energy[gap:], problem.truth().energy[gap:]
        note("light soaks into a scatterer, in L1", np.abs(found - true).sum() / true.sum())
    return {name: max(values, key=abs) for name, values in errors.items()}


def overshoot(num_dim: int, n: int, degree: int, damping: float) -> str:
    """The largest E and T in a nearly empty ball or square, under isotropic light of T = 1."""
    model = hmpn.Model(degree, num_dim, geometry="spherical" if num_dim == 1 else "cartesian")
    domain = pyclaw.Domain([0.0] * num_dim, [1.0] * num_dim, [n] * num_dim)
    medium = hmpn.Medium(sigma_a=0.01, material=hmpn.Material.power_law(1e-5, 1))
    problem = {
        "initial": model.isotropic(0),
        "boundary": hmpn.Inflow.isotropic(1),
        "medium": medium,
    }
    claw = hmpn.make_controller(model, domain, tfinal=3, damping=damping, **problem)
    top = np.zeros(2)
    while claw.solution.t < claw.tfinal:
        claw.solver.evolve_to_time(claw.solution)
        top = np.maximum(top, [claw.solution.q[0].max(), claw.solution.q[-1].max() / 1e-5])
    return f"{top[0]:.3g}; {top[1]:.2f}"


if __name__ == "__main__":
    overshoot(1, 4, 1, 0)  # compiles
    with Pool() as pool:
        columns = pool.map(column, DEPTHS, chunksize=1)
    rows = [[name, *(f"{100 * each[name]:+.1f}" for each in columns)] for name in columns[0]]
    fill("walls.md", "walls", [["σ dx", *(f"{depth:g}" for depth in DEPTHS)], *rows])
    shapes = {
        "a ball of 30 shells": (1, 30),
        "of 100": (1, 100),
        "of 300": (1, 300),
        "a square of 100² cells": (2, 100),
    }
    rows = [
        [
            f"N = {degree}, `damping={damping}`",
            *(overshoot(*shape, degree, damping) for shape in shapes.values()),
        ]
        for degree in (2, 3, 4, 8)
        for damping in (1, 0)
    ]
    fill("accuracy.md", "overshoot", [["E; T", *shapes], *rows])
