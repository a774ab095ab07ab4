"""Random sound waves in a drifting gas, against the dispersion relation of transport.

python benchmarks/waves.py [number of problems]
"""

import sys
from multiprocessing import Pool

import numpy as np
from blocks import FIRST_SEED
from clawpack import pyclaw
from pages import fill

import hmpn_riemann as hmpn
from hmpn_riemann import exact

AMPLITUDE, DEGREE = 1e-6, 5


def wave_errors(seed: int, count: int = 64) -> tuple[float, float, float]:
    """The errors of the real and the imaginary frequency over its size, and the imbalance.

    One wave in three runs along the diagonal of a square, and one in three has implicit steps.
    """
    rng, num_dim = np.random.default_rng(seed), 1 + (seed % 3 == 0)
    a, sigma = 10 ** rng.uniform(-2, 1.5), 10 ** rng.uniform(-1, 3)
    c, gamma = rng.uniform(20, 60) * (1 + a) ** 0.5, rng.uniform(1.2, 5 / 3)
    omega, gas, moments = exact.sound_wave(a, sigma, c, gamma)
    model, way = hmpn.Model(DEGREE, num_dim, c=c, a=a), np.full(num_dim, num_dim**-0.5)
    domain = pyclaw.Domain([0.0] * num_dim, [num_dim**0.5] * num_dim, [count] * num_dim)
    wave = AMPLITUDE * np.exp(-2j * np.pi * np.tensordot(way, domain.grid.p_centers, 1))
    rho, v, T = np.multiply.outer(gas, wave).real
    drift = rng.uniform(-0.5, 0.5, num_dim)
    initial = np.multiply.outer(
        model.beam(1, way) * moments(DEGREE)[model.basis.degrees], wave
    ).real
    initial[0] += a * c
    initial[1 : 1 + num_dim] += np.multiply.outer(4 / 3 * drift / c, initial[0])
    claw = hmpn.make_controller(
        model,
        domain,
        initial=initial,
        medium=hmpn.Medium(hmpn.PerMass(sigma)),
        boundary=hmpn.Periodic(),
        gas=hmpn.Gas(
            1 + rho,
            list(drift.reshape(-1, *[1] * num_dim) + np.multiply.outer(way, v)),
            1 + T,
            gamma,
            1,
        ),
        scheme="implicit" if seed % 3 == 1 else "default",
    )
    claw.solver.evolve_to_time(claw.solution, t := 3 / abs(omega))
    frame, seen = claw.frame(), omega + 2 * np.pi * drift @ way
    error = (
        -1j
        * np.log(2 * np.mean((frame.density - 1) / wave) * np.exp(-1j * seen * t))
        / (t * abs(omega))
    )
    return abs(error.real), abs(error.imag), abs(frame.ledger.imbalance)


if __name__ == "__main__":
    seeds = FIRST_SEED + np.arange(int(sys.argv[1]) if len(sys.argv) > 1 else 45)
    wave_errors(1, 8)  # compiles
    with Pool() as pool:
        table = np.transpose(pool.map(wave_errors, seeds, chunksize=1))
    names = ["the frequency", "the rate of damping, over the frequency"]
    rows = [
        [name, f"{np.median(x):.2%}", f"{x.max():.2%}"]
        for name, x in zip(names, table, strict=False)
    ]
    fill("gas.md", "waves", [["Error of", "median", "worst"], *rows])
    print("the worst seeds:", seeds[table.argmax(axis=1)], "the worst imbalance:", table[2].max())
