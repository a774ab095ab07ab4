"""Frequency groups, and each one's share of a black body."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..kernels.thermal.planck_series import FARTHEST, HEAD, NORM, SWITCH, TAIL
from ..limits import MAX_GROUPS, refuse_more

SHARE_ROUNDING = 1e-6  # by which the sum of fixed shares may miss 1, as in single precision


def checked_edges(name: str, edges: ArrayLike) -> Array:
    """At least two photon energies that increase. They may begin at 0 and end at infinity."""
    values = checks.real_array(name, edges)
    if values.ndim != 1 or len(values) < 2:
        raise InputError(f"{name} must be a list of at least two numbers, not {edges!r:.60}")
    refuse_more("groups", len(values) - 1, MAX_GROUPS)
    if not (values >= 0).all():
        raise InputError(
            f"{name} must not be negative or NaN: one is {values[~(values >= 0)][0]:g}"
        )
    if (flat := values[1:] <= values[:-1]).any():
        i = np.argmax(flat)
        raise InputError(
            f"{name} must increase, but {values[i]:g} is followed by {values[i + 1]:g}"
        )
    return values.copy()


def _cumulative(x: Array) -> tuple[Array, Array]:
    """F(x) in two parts, 0 or 1 and the rest, which keeps the digits of both tails. Then x F'."""
    z, is_far = np.exp(-x), x > SWITCH
    tail = z * sum(x ** (3 - k) * np.polyval(series, z) for k, series in enumerate(TAIL))
    head = x**3 * (np.polyval(HEAD, x * x) - x / 8)
    slope = x**4 * z / np.maximum(-np.expm1(-x), 1e-300)
    return np.array([is_far, NORM * np.where(is_far, -tail, head)]), NORM * slope


class Groups:
    """The frequency groups of multigroup transport.

    Args:
        edges: photon energies in the unit of temperature. They may begin at 0 and end at infinity.
            If they do not, the outer groups also take what a black body has beyond them.
    """

    #: None with `fixed` shares.
    edges: Array | None
    #: None with edges.
    shares: Array | None

    def __init__(self, edges: ArrayLike) -> None:
        self.edges, self.shares = checked_edges("the groups' edges", edges), None
        self.edges.flags.writeable = False

    @classmethod
    def fixed(cls, shares: ArrayLike) -> "Groups":
        """Groups that each take a fixed share of the emission, as in a picket fence."""
        values = checks.non_negative("the groups' shares", shares)
        if values.ndim != 1 or not len(values):
            raise InputError(f"the groups' shares must be a list of numbers, not {shares!r:.60}")
        refuse_more("groups", len(values), MAX_GROUPS)
        if abs((total := values.sum()) - 1) > SHARE_ROUNDING:
            raise InputError(f"the groups' shares must sum to 1, but their sum is {total:.9g}")
        groups = cls.__new__(cls)
        groups.edges, groups.shares = None, values / (total if abs(total - 1) > 1e-14 else 1.0)
        groups.shares.flags.writeable = False
        return groups

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Groups":
        """The inverse of `record`."""
        if "shares" in record:
            return cls.fixed(record["shares"])
        return cls([np.inf if edge is None else edge for edge in record["edges"]])

    @property
    def record(self) -> dict[str, Any]:
        """For JSON, which has no infinity: that edge is None."""
        if self.edges is None:
            return {"shares": np.asarray(self.shares).tolist()}
        return {"edges": [None if edge == np.inf else edge for edge in self.edges.tolist()]}

    def __len__(self) -> int:
        return len(np.asarray(self.shares)) if self.edges is None else len(self.edges) - 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Groups) and self.record == other.record

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        if self.edges is None:
            return f"Groups.fixed({self.record['shares']})"
        return f"Groups({self.edges.tolist()})"

    def planck(self, T: ArrayLike) -> Array:
        """Each group's share of a c T^4, as (num_groups, *shape). At T = 0 the first has all."""
        return self.shares_and_slopes(T)[0]

    def shares_and_slopes(self, T: ArrayLike) -> tuple[Array, Array]:
        """B_g / B and dB_g / dB, where B = a c T^4. Each sums to 1."""
        T = checks.non_negative("the temperature", T)
        if self.edges is None:
            shares = np.multiply.outer(np.asarray(self.shares), np.ones(T.shape))
            return shares, shares
        x = np.full((len(self.edges), *T.shape), FARTHEST)
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            x[0], x[1:-1] = 0.0, np.minimum(np.divide.outer(self.edges[1:-1], T), FARTHEST)
            parts, slopes = _cumulative(x)
        shares = np.maximum(np.diff(parts, axis=1).sum(axis=0), 0.0)
        return shares, np.maximum(shares - np.diff(slopes, axis=0) / 4, 0.0)
