"""The diffusion of groups that matter couples: what one absorbs, all get back.

A solve for each group alternates with a grey one, for the spectrum of the slowest error. That is
the multifrequency-grey acceleration of Morel, Larsen and Matzen (1985).
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ..linear import Solve
from .anderson import Anderson
from .stencil import Couplings, Stencil

# The explicit steps take up what is left, so a rough solve will do.
TOLERANCE, MAX_ITERATIONS, MEMORY = 1e-4, 40, 10


def coupled_solver(
    stencils: tuple[Stencil, Stencil],
    couplings: Sequence[Couplings],
    scale: Array,
    storage: float,
    opacity: Array,
    spectrum: Array,
    kept: Array,
    width: float,
    unconverged: Array,
) -> Solve:
    """For (storage + opacity) x + div(currents) = r + spectrum (1 - kept) sum(opacity x).

    The stencils have a layer for each group, and a single one. `width` is that of the grid.
    `unconverged` counts the solves that run out of iterations.
    """
    layers, single = stencils
    solve_groups = layers.solver(storage + opacity, couplings, scale)
    shape = spectrum / (storage + opacity + 1 / (width * (1 + opacity * width)))
    shape /= shape.sum(axis=0)
    grey = []
    for axis, (a, b) in enumerate(couplings):
        left, right = layers.sides(shape, axis)
        grey.append(((a * left).sum(axis=0)[None], (b * right).sum(axis=0)[None]))
    solve_grey = single.solver(
        storage + kept * (opacity * shape).sum(axis=0)[None], grey, scale.sum(axis=0)[None]
    )

    def solve(r: Array) -> Array:
        x, lost, mix = np.zeros(r.shape), np.zeros(()), Anderson(MEMORY, layers.total)
        for _ in range(MAX_ITERATIONS):
            new = x + solve_groups(
                r - lost + (1 - kept) * spectrum * (opacity * x).sum(axis=0) - opacity * x
            )
            # In the sum over the groups, the large exchange cancels exactly.
            left = r - storage * new - layers.divergence(couplings, new) - kept * opacity * new
            new += shape * solve_grey(left.sum(axis=0)[None])
            moved, size = layers.total(np.array([np.abs(new - x).sum(), np.abs(new).sum()]))
            if moved <= TOLERANCE * size:
                break
            x = mix(new, new - x)
            lost = storage * x + layers.divergence(couplings, x)
        else:
            unconverged[0] += 1
        return np.asarray(new)

    return solve
