"""The means of an opacity f(nu, T) over each group. They are tabulated in T as the run gets there.

Cells whose opacities are in proportion share a column of the table, so that a few materials at any
densities take little memory.
"""

import math

import numpy as np
from scipy.special import roots_legendre

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..problem.cells import Cells
from ..problem.groups import Groups
from ..problem.spectral import Spectrum, edges_of
from ..simd.team import Team
from .log_table import LogTable, logarithm

NODES_PER_DECADE, NODES_AT_ONCE = 32, 8
COLDEST = 1e-6  # of the lowest edge. Below it, a mean goes on as a power law
# A group that begins above OWN times T gets its light from hotter matter. The cell's own T would
# give it the opacity of its lower edge. From FOREIGN on, a black body that peaks there weights it.
OWN, FOREIGN, PEAK = 8.0, 16.0, 4.0  # per ln nu, a black body peaks at about 4 T
SOFTEST, WIDEST = 1e-4, 36.0  # in units of T: outside, Planck's weight is below 1e-11
PANELS, POINTS = 3, 8  # of Gauss's rule in each group, and more panels if there are few groups
HOTTEST = 1e70  # T^4 must be finite anyway
VALUES_AT_ONCE = 1 << 17
SAME = 1e-11  # logarithms that differ by less are equal


class SpectrumMeans:
    """A spectrum laid on a box of cells."""

    varies, num_means, hides_scattering = True, 2, False
    team = Team()

    def __init__(self, name: str, field: Spectrum, groups: Groups, cells: Cells) -> None:
        self._name, self._f, self._cells = f"the Spectrum of {name}", field.f, cells
        checks.arguments(self._name, field.f, "nu", "T")
        edges = edges_of(name, groups)
        # The outer groups take all that a black body has beyond their edges, and so do their means.
        self._edges = np.array([0.0, *edges[1:-1], np.inf])
        finite = edges[(edges > 0) & (edges < np.inf)]
        self._coldest = COLDEST * (finite[0] if len(finite) else COLDEST)
        panels, (points, weights) = max(PANELS, 32 // len(groups)), roots_legendre(POINTS)
        self._points = ((np.arange(panels)[:, None] + (points + 1) / 2) / panels).ravel()
        self._weights = np.tile(weights, panels)
        self._batch = 2  # photon energies in one call, until the size of a result is known
        #: The logarithms at each node, as (mean, group, column). Each cell adds its `_offset`.
        self._nodes: dict[int, Array] = {}
        self._column, self._offset = np.zeros(1, int), np.zeros(0)
        self._first, self._stop, self._span = 0, 0, (math.inf, 0.0)

    def __call__(self, T: Array, mean: int, t: float) -> Array:
        """The PLANCK or ROSSELAND means, as (group, *cells). The time is for error messages."""
        low, high = np.minimum.reduce(T, None), np.maximum.reduce(T, None)
        if low < self._span[0] or high >= self._span[1]:
            decades = np.log10(np.clip([low, high], self._coldest, HOTTEST) / self._coldest)
            self._extend(*(NODES_PER_DECADE * decades).astype(int) + [0, 2])
        values = self._table(T, mean, self.team)
        if self._table.has_failed:
            message = f"at t = {t:g}, {self._name} is negative or NaN near the temperature"
            bad = np.asarray(np.isnan(values).any(axis=0))
            checks.refuse_where(bad, message, np.broadcast_to(T, bad.shape), self._cells.origin)
        return values

    def _extend(self, low: int, high: int) -> None:
        first = low // NODES_AT_ONCE * NODES_AT_ONCE
        stop = -(-high // NODES_AT_ONCE) * NODES_AT_ONCE
        if self._stop:
            first, stop = min(first, self._first), max(stop, self._stop)
        T = np.array(
            [self._coldest * 10 ** (node / NODES_PER_DECADE) for node in range(first, stop)]
        )
        for node, own in enumerate(T, first):
            if node not in self._nodes:
                with np.errstate(all="ignore"):
                    self._add(node, logarithm(self._means(own)))
        logs = np.array([self._nodes[node] for node in range(first, stop)]).transpose(1, 3, 0, 2)
        self._table = LogTable(self._cells.shape, logs, T, self._column, self._offset, goes_on=True)
        self._first, self._stop, self._span = first, stop, (T[0] if first else 0.0, T[-1])

    def _add(self, node: int, logs: Array) -> None:
        """Take in a node's (mean, group, cell), and split the columns whose cells now differ."""
        if not self._nodes:
            self._offset = np.nan_to_num(logs.max(axis=(0, 1)))
        offset, column, _ = np.broadcast_arrays(self._offset, self._column, logs[0, 0])
        logs = logs - offset
        mark = np.tensordot(
            np.cos(np.arange(logs[..., 0].size)).reshape(logs.shape[:2]), np.nan_to_num(logs), 2
        )
        mark += np.isnan(logs).sum(axis=(0, 1))
        chosen = np.unique(column, return_index=True)[1]
        if (differs := np.abs(mark - mark[chosen][column]) > SAME).any():
            keys = column + 1j * np.where(differs, np.rint(mark / SAME) + 0.5, 0.0)
            _, chosen, refined = np.unique(keys, return_index=True, return_inverse=True)
            nodes = {n: values[..., column[chosen]] for n, values in self._nodes.items()}
            self._nodes, self._column = nodes, refined
        self._nodes[node] = logs[..., chosen]

    def _means(self, T: float) -> Array:
        """At one temperature, as (mean, group, cell). A uniform opacity has one cell."""
        ratio = self._edges[:-1] / T
        scale = np.where(
            ratio > OWN, self._edges[:-1] / np.interp(ratio, [OWN, FOREIGN], [OWN, PEAK]), T
        )
        low, high = self._edges[:-1] / scale, self._edges[1:] / scale
        low, high = np.maximum(low, SOFTEST * np.minimum(high, 1)), np.minimum(high, low + WIDEST)
        x = low[:, None] * (high / low)[:, None] ** self._points
        planck = self._weights * x**4 / np.expm1(x)
        rosseland = planck * x / -np.expm1(-x)
        weights = [(each / each.sum(axis=1, keepdims=True)).ravel() for each in (planck, rosseland)]
        nu, group = (scale[:, None] * x).ravel(), np.repeat(np.arange(len(x)), x.shape[1])
        sums, start = np.zeros((2, len(x), 1)), 0
        while start < len(nu):
            some = slice(start, start + self._batch)
            values, own = self._sample(nu[some], T), slice(group[some][0], group[some][-1] + 1)
            if values.shape[1] > sums.shape[2]:
                sums = np.repeat(sums, values.shape[1], axis=2)
            if not values.min() > 0:
                values = np.where(values >= 0, np.abs(values), np.nan)
            firsts = np.flatnonzero(np.diff(group[some], prepend=-1))
            for mean, terms in enumerate(
                [values * weights[0][some, None], weights[1][some, None] / values]
            ):
                sums[mean, own] += (
                    np.add.reduceat(terms, firsts) if len(firsts) > 1 else terms.sum(axis=0)
                )
            start, self._batch = some.stop, max(VALUES_AT_ONCE // values.shape[1], 1)
        sums[1] = 1 / sums[1]
        return sums

    def _sample(self, nu: Array, T: float) -> Array:
        cells, ones = self._cells, (1,) * len(self._cells.shape)
        values = checks.real_array(self._name, self._f(nu.reshape(-1, *ones), np.full(ones, T)))
        for shape in (ones, cells.shape, cells.global_shape):
            try:
                whole = np.broadcast_to(values, (len(nu), *shape))
            except ValueError:
                continue
            whole = whole if shape == ones else cells.take(self._name, whole, leading=1)
            return whole.transpose(0, *range(len(ones), 0, -1)).reshape(len(nu), -1)
        raise InputError(
            f"{self._name} returned the shape {values.shape} for nu of shape {(len(nu), *ones)}, "
            f"but the cells need {(len(nu), *cells.global_shape)}"
        )
