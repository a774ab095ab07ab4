"""Random slabs of layers on coarse cells, against `exact.layered_slab`, which resolves them.

python benchmarks/survey.py [number of problems]
"""

import sys
from dataclasses import dataclass, replace
from multiprocessing import Pool
from typing import Any

import numpy as np
from clawpack import pyclaw
from pages import fill
from threadpoolctl import threadpool_limits

import hmpn_riemann as hmpn
from hmpn_riemann import exact

HEAVY = 1e7  # a heat capacity that no problem here can warm
COLD = 0.1


@dataclass(frozen=True)
class Slab:
    """A problem on cells of width 1. The sides are as for `exact.layered_slab`."""

    sigma_a: Any
    sigma_s: Any
    source: Any
    temperature: Any
    heat_capacity: Any
    opacity_power: float
    sides: tuple[Any, Any]
    t: float
    degree: int
    courant: float
    apart: bool = False  #: a beam is a light, and not an inflow

    def mirrored(self) -> "Slab":
        """With its ends swapped."""
        arrays = {k: v[::-1] for k, v in vars(self).items() if isinstance(v, np.ndarray | tuple)}
        return replace(self, **arrays)

    def truth(self) -> Any:
        """From the solver that resolves the layers."""
        given = {k: v for k, v in vars(self).items() if k not in ("degree", "courant", "apart")}
        with threadpool_limits(1):
            return exact.layered_slab(np.arange(len(self.sigma_a) + 1.0), **given, num_steps=40)

    def solve(self, num_dim: int = 1, axis: int = 0) -> Any:
        """The last frame, with the slab along an axis of a grid that is periodic across it."""
        model, normal = hmpn.Model(self.degree, num_dim), np.eye(num_dim)[axis]
        shape = np.where(normal, len(self.sigma_a), 1).tolist()
        sides: Any = {
            f"{x}_{end}": hmpn.Periodic() for x in "xyz"[:num_dim] for end in ("lower", "upper")
        }
        lights = []
        for end, way, side in zip(("lower", "upper"), (1, -1), self.sides, strict=True):
            if isinstance(side, tuple) and self.apart:
                lights.append(hmpn.Beam(f"{'xyz'[axis]}_{end}", side[0], way * normal))
                side = 0.0
            if isinstance(side, tuple):
                sides[f"{'xyz'[axis]}_{end}"] = hmpn.Inflow.beam(side[0], way * normal)
            elif side != "periodic":
                kind = hmpn.Reflective() if side == "mirror" else hmpn.Inflow.isotropic(side)
                sides[f"{'xyz'[axis]}_{end}"] = kind
        sigma_a, sigma_s, source, T = (
            each.reshape(shape)
            for each in (self.sigma_a, self.sigma_s, self.source, self.temperature)
        )
        capacity, power = self.heat_capacity, self.opacity_power
        material = None if capacity is None else hmpn.Material.power_law(capacity.reshape(shape), 1)
        opacity = (lambda T: np.where(sigma_a > 0, sigma_a * T**power, 0.0)) if power else sigma_a
        claw = hmpn.make_controller(
            model,
            pyclaw.Domain([0.0] * num_dim, list(map(float, shape)), shape),
            initial=model.isotropic(T**4),
            medium=hmpn.Medium(opacity, sigma_s, source, material, T),
            boundary=sides,
            lights=lights,
            tfinal=self.t,
        )
        claw.solver.cfl_desired = self.courant
        claw.solver.evolve_to_time(claw.solution, self.t)
        return claw.frame()


def random_slab(seed: int) -> Slab:
    """Two to five layers of one to six cells, each from thin to opaque."""
    rng = np.random.default_rng(seed)
    has_matter, layers = rng.random() < 0.5, []
    for _ in range(rng.integers(2, 6)):
        kind = rng.choice(["void", "scatterer", "absorber", "matter"][: 3 + has_matter])
        depth = 10 ** rng.uniform(-1.5, 4) * (kind != "void")
        lost = rng.choice([0, 0, 10 ** rng.uniform(-3, -0.3)]) if kind == "scatterer" else 1
        source, T = 0.02 * (rng.random() < 0.15), rng.choice([COLD, COLD, COLD, 0.8])
        capacity = 10 ** rng.uniform(-1, 2) if kind == "matter" else HEAVY
        layers += [[depth * lost, depth * (1 - lost), source, T, capacity]] * rng.integers(1, 7)
    sigma_a, sigma_s, source, T, capacity = np.array(layers).T
    lower = [1.0, 1.0, (0.25, 1.0)][rng.integers(3)]
    upper = [0.0, 0.0, 0.3, "mirror"][rng.integers(4)]
    if rng.random() < 0.1:
        lower = upper = "periodic"
        source = np.where(np.arange(len(T)) == 0, 0.02, source)
    power = -3.0 if has_matter and rng.random() < 0.4 else 0.0
    t, method = len(T) * 10 ** rng.uniform(0.7, 2.2), (int(rng.integers(3, 7)), rng.uniform(0.1, 1))
    return Slab(
        sigma_a,
        sigma_s,
        source,
        T,
        capacity if has_matter else None,
        power,
        (lower, upper),
        t,
        *method,
        apart=seed % 2 == 1,
    )


def errors(seed: int) -> tuple[float, float, float]:
    """Of the energy in the cells, of that through the sides, and the ledger's imbalance.

    The first is the L1 error of E + e, relative to the true change of it, plus the true E and one
    cell of the light. The second is relative to what has come in or gone out, or to the sources.
    """
    slab = random_slab(seed)
    frame, truth = slab.solve(), slab.truth()
    if frame.energy.min() < 0:
        raise AssertionError(f"problem {seed} has a negative energy")
    found, start = frame.energy.copy(), slab.temperature**4
    if slab.heat_capacity is not None:
        found, start = found + frame.field("e"), start + slab.heat_capacity * slab.temperature
    true = truth.energy + truth.matter
    in_cells = np.abs(found - true).sum() / (np.abs(true - start).sum() + truth.energy.sum() + 0.25)
    incoming = 0 if slab.sides[0] == "periodic" else 0.25 * slab.t
    scale = max(incoming, np.abs(truth.entered).sum(), slab.source.sum() * slab.t)
    through = np.abs(list(frame.ledger.sides.values()) - truth.entered).sum() / scale
    return in_cells, through, abs(frame.ledger.imbalance)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    errors(0)  # compiles
    with Pool() as pool:
        table = np.array(pool.map(errors, range(count), chunksize=1))
    slabs = map(random_slab, range(count))
    kinds = np.array([isinstance(slab.sides[0], tuple) * (1 + slab.apart) for slab in slabs])
    rows = [["drive", "error", "median", "9 in 10 are below", "worst", "its seed"]]
    for kind, light in enumerate(["diffuse", "an `Inflow.beam`", "a `Beam`"]):
        seeds = np.flatnonzero(kinds == kind)
        for name, column in zip(
            ["in the cells", "through the sides"], table[seeds].T, strict=False
        ):
            figures = (f"{each:.1%}" for each in np.quantile(column, [0.5, 0.9, 1]))
            rows.append(
                [f"{light}, {len(seeds)} problems", name, *figures, str(seeds[column.argmax()])]
            )
    fill("walls.md", "survey", rows)
    print(f"largest imbalance {table[:, 2].max():10.1e}")
