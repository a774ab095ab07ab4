"""Short ways to set up, run and measure a problem."""

import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
from clawpack import pyclaw

import hmpn_riemann as hmpn
from hmpn_riemann import exact
from hmpn_riemann.applications import lattice
from hmpn_riemann.arrays import block_means

ROOT = Path(__file__).parents[1]
TWO_PI = 2 * np.pi


def box(*shape, lower=0.0, upper=1.0):
    corners = (np.broadcast_to(x, len(shape)).astype(float).tolist() for x in (lower, upper))
    return pyclaw.Domain(*corners, list(shape))


def controller(model, domain, initial, tfinal, boundary=None, **options):
    """A quiet controller. `initial` may be a function of the coordinates."""
    if callable(initial):
        initial = initial(*domain.grid.p_centers)
    claw = hmpn.make_controller(
        model,
        domain,
        initial=initial,
        boundary=boundary or hmpn.Periodic(),
        tfinal=tfinal,
        **options,
    )
    claw.output_format, claw.verbosity, claw.num_output_times = None, 0, 1
    return claw


def solve(*arguments, **options):
    """The last frame of a `controller`."""
    claw = controller(*arguments, **options)
    claw.run()
    return claw.frame()


def run(application, **options):
    """The last frame of an application."""
    claw = application.setup(**{"outdir": None, "num_output_times": 1, **options})
    claw.run()
    return claw.frame()


def error(application, name="E", **options):
    """An application's L1 error against its own reference."""
    frame = run(application, **options)
    truth = application.reference(frame)
    return frame.error(truth[name] if isinstance(truth, dict) else truth, name)


def l1(values, truth):
    """Apart from the package's own, so that a fault there cannot shrink these errors."""
    return np.abs(values - truth).sum() / np.abs(truth).sum()


def coarsen(values, factor=2):
    return block_means(values, tuple(n // factor for n in values.shape))


def self_convergence(energy_on, n):
    """The order from three grids, of n, 2n and 4n cells per axis."""
    coarse, middle, fine = (energy_on(n * k) for k in (1, 2, 4))
    return np.log2(l1(coarse, coarsen(middle)) / l1(middle, coarsen(fine)))


def smooth_state(model, x, y=0.0, z=0.0):
    """Periodic in the unit box, anisotropic, and away from a beam."""
    glow = 1 + 0.5 * np.sin(TWO_PI * x) * np.cos(TWO_PI * y) * np.cos(TWO_PI * z)
    beam = 0.6 + 0.3 * np.cos(TWO_PI * (x + y + z))
    return model.isotropic(glow) + model.beam(beam, (0.6, 0.8, -0.5)[: model.num_dim])


def rough_state(model, shape, seed):
    """Beams, glow and exact vacuum at random, over thirty decades."""
    rng = np.random.default_rng(seed)

    def energy():
        return 10 ** rng.uniform(-30, 0, shape) * (rng.random(shape) < 0.5)

    beams = (model.beam(energy(), rng.normal(size=(model.num_dim, *shape))) for _ in range(2))
    return sum(beams) + model.isotropic(energy())


def assert_physical(q, num_dim, slack=0.0):
    assert np.isfinite(q).all()
    assert q[0].min() >= 0
    assert (np.hypot.reduce(np.abs(q[1 : 1 + num_dim]), axis=0) <= q[0] * (1 + slack)).all()


@cache
def lattice_truth():
    """E on 70 x 70 cells, by Monte Carlo."""
    start = lattice.setup(degree=1, num_cells=70, outdir=None).frame()
    medium = [start.medium[name] for name in ("sigma_a", "sigma_s", "source")]
    return exact.monte_carlo(start.edges, 3.2, *medium, num_particles=1 << 21).energy


def python(*arguments, env=None, **options):
    """Run Python in a new process."""
    options = {"capture_output": True, "text": True, "timeout": 300, **options}
    return subprocess.run([sys.executable, *arguments], env=os.environ | (env or {}), **options)


def command(line, *more, **options):
    """Run `hmpn` in a new process."""
    return python("-m", "hmpn_riemann", *line.split(), *more, **options)


def snippets(page):
    """The Python blocks of a page of the manual."""
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), flags=re.DOTALL))
