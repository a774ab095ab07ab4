"""Random problems for walls and for rays through a frame, against independent answers.

python benchmarks/rays.py [number of problems]
"""

import sys
import warnings
from dataclasses import replace
from multiprocessing import Pool
from typing import Any

import numpy as np
from blocks import FIRST_SEED, distances, graded_blocks, random_blocks
from pages import fill
from scipy.special import roots_sh_legendre

import hmpn_riemann as hmpn
from hmpn_riemann import exact

SPACES = [("cartesian", 1), ("spherical", 1), ("cylindrical", 1), ("cartesian", 2)]
SPACES += [("cylindrical", 2), ("cartesian", 3)]


def steady(model: hmpn.Model, domain: Any, tolerance: float = 1e-4, **problem: Any) -> hmpn.Frame:
    """From the dark, with no output."""
    claw = hmpn.make_controller(model, domain, initial=model.isotropic(0), **problem)
    claw.output_format, claw.verbosity = None, 0
    return claw.run_to_steady(tolerance)


def between_walls(seed: int) -> float:
    """A slab between two grey walls, with a beam: the worse error of their incident fluxes.

    The truth is from the adding method. An error counts beside the largest flux to or from a wall.
    """
    rng = np.random.default_rng(seed)
    depth, albedo = 10 ** rng.uniform(-1, 2), rng.choice([0, 1, rng.random()])
    g, cosine, beam = rng.choice([0, rng.uniform(-0.3, 0.9)]), rng.uniform(0.2, 1), rng.integers(2)
    emissivity, emitted, own = (
        rng.uniform(0.05, 1, 2),
        rng.random(2),
        rng.random() * rng.integers(2),
    )
    cosines, weights = roots_sh_legendre(8)
    shares = [exact.slab_shares(depth, albedo, mu, g ** np.arange(64)) for mu in (*cosines, cosine)]
    reflected, passed = 2 * (weights * cosines) @ shares[:-1]
    slab = np.array([[reflected, passed], [passed, reflected]])
    arriving = slab @ (emissivity * emitted) + (1 - reflected - passed) * own
    truth = np.linalg.solve(
        np.eye(2) - slab * (1 - emissivity), arriving + beam * np.array(shares[-1])
    )
    walls = [hmpn.Wall(e, B**0.25) for e, B in zip(emissivity, emitted, strict=True)]
    phase = {"anisotropy": hmpn.henyey_greenstein(g), "delta_m": True}
    frame = steady(
        hmpn.Model(7, 1, a=4),
        hmpn.graded_domain(np.linspace(0, depth, 61)),
        medium=hmpn.Medium(1 - albedo, albedo, temperature=own**0.25, **phase),
        boundary={"x_lower": walls[0], "x_upper": walls[1]},
        lights=[hmpn.Beam("x_lower", 1 / cosine, (cosine, np.sqrt(1 - cosine**2), 0))] * beam,
    )
    found = np.array([frame.side_flux(side) for side in ("x_lower", "x_upper")])
    return float(np.abs(found[:, 1] - truth).max() / found.max())


def luminosity(frame: hmpn.Frame) -> float:
    """The mean of the spectrum over the directions."""
    model, (mu, weights) = frame.model, roots_sh_legendre(6)
    if model.geometry == "spherical":
        return float(frame.spectrum(direction=[1]).sum())
    turns = (
        (np.arange(8) + 0.5) * np.pi / 4
        if model.geometry == "cartesian" and model.num_dim > 1
        else [0]
    )
    total = 0.0
    for z, weight in zip((*mu, *-mu), (*weights, *weights), strict=True):
        for turn in turns:
            way = np.array([np.cos(turn), np.sin(turn), 0]) * np.sqrt(1 - z**2) + [0, 0, z]
            way = (
                way if len(turns) > 1 else way[[0, 2, 1] if model.coordinates.curved else [2, 0, 1]]
            )
            total += weight / (2 * len(turns)) * frame.spectrum(direction=way).sum()
    return total


def glowing_body(seed: int, depth: float | None = None) -> float:
    """A body in a void, or one that fills the grid: the relative error of its traced luminosity.

    `depth` is sigma dx, and is drawn from 0.01 to 1000 if it is not given.
    """
    rng, (geometry, num_dim) = np.random.default_rng(seed), SPACES[seed % len(SPACES)]
    count, drawn = 24 if num_dim < 3 else 12, 10 ** rng.uniform(-2, 3)
    model, sigma = (
        hmpn.Model(6 if num_dim < 3 else 4, num_dim, geometry=geometry),
        (depth or drawn) * count,
    )
    domain = hmpn.graded_domain(*[np.linspace(0, 1, count + 1) ** rng.choice([1, 1.3])] * num_dim)
    margin = rng.choice([0, 0.25])
    body = 1.0 * (hmpn.box_fraction(domain, [margin] * num_dim, [1 - margin] * num_dim) > 0.5)
    albedo, heats = rng.choice([0, 1, rng.random()]), rng.random() < 0.5
    medium = hmpn.Medium(
        sigma * (1 - albedo) * body,
        sigma * albedo * body,
        body * (1 + sum(domain.grid.p_centers)),
        hmpn.Material.power_law(1, 1) if heats else None,
        anisotropy=hmpn.henyey_greenstein(rng.choice([0, 0.6])),
    )
    frame = steady(model, domain, 1e-3, medium=medium, boundary=hmpn.Vacuum())
    return luminosity(frame) / sum(out for _, out in frame.currents.values()) - 1


def steady_blocks(seed: int, num_particles: int = 1 << 21) -> list[tuple[float, float]]:
    """The `distances` from Monte Carlo in a steady cavity, of the moments' and the traced E."""
    problem = graded_blocks(seed, np.inf)
    problem = (
        problem
        if seed % 2
        else replace(random_blocks(seed, "cavity"), t=np.inf, sides=problem.sides)
    )
    frame, truth = problem.controller(4).run_to_steady(1e-3), problem.truth(num_particles).energy
    return [distances(energy, truth) for energy in (frame.energy, frame.traced_energy())]


if __name__ == "__main__":
    warnings.simplefilter("ignore", hmpn.InputWarning)
    seeds = FIRST_SEED + np.arange(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
    between_walls(0)  # compiles
    with Pool() as pool:
        cavities = np.array(pool.map(steady_blocks, seeds[: len(seeds) // 2], chunksize=1))
        found = {
            "a slab between grey walls: the incident fluxes, N = 7": pool.map(between_walls, seeds),
            "a glowing body: the traced luminosity, N = 6, or 4 in 3D": pool.map(
                glowing_body, seeds
            ),
            "a steady cavity, N = 4: `energy` in L1": cavities[:, 0, 0],
            "`traced_energy` in L1": cavities[:, 1, 0],
            "`energy` in the worst cell": cavities[:, 0, 1],
            "`traced_energy` in the worst cell": cavities[:, 1, 1],
        }
    rows = [
        [name, f"{np.median(np.abs(x)):.1%}", f"{np.abs(x).max():.1%}"] for name, x in found.items()
    ]
    fill("observing.md", "rays", [["Error of", "median", "worst"], *rows])
    print("the worst seeds:", [int(seeds[np.argmax(np.abs(x))]) for x in found.values()])
