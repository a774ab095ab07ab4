"""The damping of the top degree, set up for one group's array."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...closure.harmonics import tidy
from ...kernels import NUM_GHOST
from ...kernels.moments.model_tables import work_rows
from ...kernels.transport.damping import COUPLING, DAMP, PIECE, SAVE_NEIGHBOURS, Damping
from ...problem.model import Model
from ...simd.lanes import WIDTH
from ...simd.sparse import Sparse
from ...simd.structs import in_a_row, new_rows
from ..subdomain import Subdomain
from .band import Band
from .packing import prediction_tables

# The order m about the gradient couples to the next degree by sqrt(1 - (m / N)^2) times as much as
# the order 0, which is all that a sphere has. This is the root mean square over the orders.
OVER_THE_ORDERS = (2 / 3) ** 0.5

# The layers across the last axis in one part, which must also save and load the two beside them.
LEAST_LAYERS, USUAL_LAYERS = 2, 12


def damping_strength(damping: Any, model: Model, is_paper: bool) -> float:
    """A user's `damping`, or its default."""
    if damping is None:
        return float(model.closure == "hmpn" and not is_paper)
    return checks.number("damping", damping, allow_zero=True)


def _turning(model: Model) -> Array:
    """The square of the generator of the geometry's rotations, on the harmonics of degree N.

    The same state at another angle has turned moments, which is a gradient of this over r^2.
    """
    harmonics, degree = model.basis, model.degree
    if harmonics.num_dim == 1:
        return np.array([[degree * (degree + 1.0)]])
    # The even part of a turn about the cylinder's axis has the eigenvalues cos(m angle).
    (x, y, z), angle, top = harmonics.nodes, 1 / degree, slice(harmonics.first[degree], None)
    cos, sin = np.cos(angle), np.sin(angle)
    turned = [
        harmonics.evaluate(np.array([cos * x + s * z, y, cos * z - s * x])) for s in (sin, -sin)
    ]
    cosines, vectors = np.linalg.eigh(harmonics.expand(np.mean(turned, axis=0))[top, top])
    return tidy(vectors * np.rint(np.arccos(cosines.clip(max=1)) / angle) ** 2 @ vectors.T)


def blank_damping(model: Model, subdomain: Subdomain) -> Damping:
    """What all the groups have in common, which includes the scratch."""
    shape, size = subdomain.cells.shape, model.basis.size
    lower, first_column = prediction_tables(model)
    lines_y, lines_z = (*(n + 2 for n in shape[1:]), 1, 1)[:2]
    lag = (0, 1, lines_y)[len(shape) - 1]
    struct = Damping(lower=lower, count=size - lower.size, size=size)
    if model.coordinates.curved:
        radii = np.pad(subdomain.grid.middles[0], (0, WIDTH), "edge")
        struct.update(is_curved=True, turning=Sparse.of(_turning(model)), curvatures=radii**-2)
    struct.update(num_dim=len(shape), nx=shape[0], lines_y=lines_y, lines_z=lines_z, lag=lag)
    struct.update(ring=new_rows(-(-shape[0] // PIECE) * (2 * lag + 1) * size))
    struct.update(weight=new_rows(first_column + work_rows(lower)), first_column=first_column)
    struct.update(own=new_rows(size), below=new_rows(size), above=new_rows(size))
    steps = np.cumprod([1, *(n + 2 * NUM_GHOST for n in shape[:-1])])
    struct.update(steps=np.pad(steps, (0, 3 - len(shape))), corner=(NUM_GHOST - 1) * steps.sum())
    struct.next_line = steps[-1] + steps[min(len(shape) - 1, 1)]
    struct.coupling = 1.0 if model.geometry == "spherical" else OVER_THE_ORDERS
    struct.spacings = in_a_row([subdomain.spacing(axis) for axis in range(len(shape))])
    return struct


class DampingStep:
    """Fills the ghost cells of each group's array, and damps it in place."""

    def __init__(self, model: Model, subdomain: Subdomain, bands: Sequence[Band]) -> None:
        blank, team, self._structs = blank_damping(model, subdomain), subdomain.team, []
        layers = subdomain.cells.shape[-1] if blank.lag else 1
        most = max(min(team.size, layers // LEAST_LAYERS), layers // USUAL_LAYERS)
        parts = team.parts(len(bands), most)
        for band in bands:
            q, surfaces = band.padded.array, band.optics.surface_weights
            struct = blank.changed(
                q=q, stride=len(q), surfaces=surfaces, num_cells=surfaces.shape[1]
            )
            struct.clock = band.sweeps[0].clock
            struct.saved = np.zeros((parts, 2 * blank.lag * (parts > 1), blank.nx + 2, len(q)))
            self._structs.append(struct)
        self._calls = [band.padded.exchange for band in bands] * subdomain.is_parallel
        for axis in range(model.num_dim):
            self._calls.append(subdomain.filler([], [band.ghosts[axis] for band in bands], axis))
        entries = [SAVE_NEIGHBOURS, DAMP] if parts > 1 else [DAMP]
        self._calls += [team.stage(entry, self._structs, most) for entry in entries]

    def set_strength(self, strength: float) -> None:
        """1 is the default."""
        for struct in self._structs:
            struct.rate = COUPLING * strength

    def __call__(self) -> None:
        for call in self._calls:
            call()
