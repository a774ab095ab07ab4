"""The moment model: its states, its closure and its characteristic speeds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..closure import pointwise
from ..closure.harmonics import Basis, basis, embed, sphere_rule
from .geometry import GEOMETRIES, Geometry

MAX_DEGREE = 16
CLOSURES = ("hmpn", "mpn", "pn")
# A beam's |flux| may exceed its E by this much through rounding, also in single precision.
FLUX_ROUNDING = 4 * float(np.finfo(np.float32).eps)
# `from_intensity` is exact for polynomials of this degree, and resolves features of a few degrees.
QUADRATURE_DEGREE = 255
STATES_PER_BATCH = 512  # bounds the memory of the orthogonal polynomials


@dataclass(frozen=True)
class Model:
    """A moment model of (1/c) dI/dt + Omega . grad I = collisions.

    Moments are arrays of shape (num_moments, *shape). Row 0 is E, the integral of I over the
    sphere. The next `num_dim` rows are the flux, the integral of Omega I. The rest are real
    spherical harmonics by degree, named in `row_names`.

    Args:
        degree: N, the highest degree that is kept, from 1 to 16. HMP_1 is M1.
        num_dim: 1, 2 or 3.
        closure: "hmpn", "mpn" or "pn".
        c: the speed of light.
        a: the radiation constant. Radiation in equilibrium has E = a c T^4.
        geometry: "cartesian"; "spherical" with num_dim=1; or "cylindrical" with num_dim=1 or 2.
            In the last two x is the radius, and y is a cylinder's height.
        reduced_c: a slower speed of light for the time derivative alone. Emission keeps c.
    """

    degree: int
    num_dim: int
    closure: str = "hmpn"
    c: float = 1.0
    a: float = 1.0
    geometry: str = "cartesian"
    reduced_c: float | None = None

    def __post_init__(self) -> None:
        assign = partial(object.__setattr__, self)
        assign("degree", checks.integer("degree", self.degree, 1, MAX_DEGREE))
        assign("num_dim", checks.integer("num_dim", self.num_dim, 1, 3))
        assign("closure", checks.choice("closure", self.closure, CLOSURES))
        assign("c", checks.number("c", self.c))
        assign("a", checks.number("a", self.a))
        assign("geometry", checks.choice("geometry", self.geometry, list(GEOMETRIES)))
        self.coordinates.check_dimension(self.num_dim)
        if self.reduced_c is not None:
            assign("reduced_c", checks.number("reduced_c", self.reduced_c))
            if self.speed > self.c:
                raise InputError(f"reduced_c = {self.speed:g} must be at most c = {self.c:g}")

    @property
    def speed(self) -> float:
        """At which the light travels: `reduced_c` if there is one, and else c."""
        return self.reduced_c or self.c

    @property
    def coordinates(self) -> Geometry:
        """The volumes and areas that `geometry` stands for."""
        return GEOMETRIES[self.geometry]

    @property
    def basis(self) -> Basis:
        """The harmonics that the moments belong to."""
        return basis(self.degree, max(self.num_dim, self.coordinates.fewest_angular_axes))

    @property
    def num_moments(self) -> int:
        """N+1 in 1D, (N+1)(N+2)/2 in 2D and in any cylinder, and (N+1)^2 in 3D."""
        return self.basis.size

    @property
    def name(self) -> str:
        """Such as HMP_4."""
        return f"{self.closure[:-1].upper()}_{self.degree}"

    @property
    def row_names(self) -> tuple[str, ...]:
        """The name of each moment."""
        return self.basis.names

    @property
    def reflect_index(self) -> list[list[int]]:
        """For each axis, the rows that change sign at a wall: PyClaw's `solver.reflect_index`."""
        return [np.flatnonzero(self.basis.parity(d) < 0).tolist() for d in range(self.num_dim)]

    def isotropic(self, E: ArrayLike) -> Array:
        """The moments of I = E / (4 pi)."""
        energy = checks.non_negative("the energy E", E)
        q = np.zeros((self.num_moments, *energy.shape))
        q[0] = energy
        return q

    def beam(self, E: ArrayLike, direction: ArrayLike) -> Array:
        """The moments of E delta(Omega - direction).

        `direction` has num_dim entries and is normalised. Each entry may be an array over cells.
        """
        energy = checks.non_negative("the energy E", E)
        unit = checks.unit_vectors("direction", direction, [self.num_dim, self.basis.num_dim])
        values = np.moveaxis(self.basis.evaluate(embed(unit)), 0, -1)
        try:
            return np.moveaxis(energy[..., None] * values, -1, 0)
        except ValueError:
            raise InputError(
                f"E has the shape {energy.shape}, but direction's entries have {unit.shape[1:]}"
            ) from None

    def from_intensity(self, f: Callable[[Array], ArrayLike]) -> Array:
        """The moments of I = f(Omega).

        f is called once, with unit vectors of shape (3, n), and returns (n,) or (n, *shape).
        In 1D and 2D, the part of f that lacks the problem's symmetry is dropped.
        """
        directions, weights = sphere_rule(QUADRATURE_DEGREE)
        values = sampled("the intensity f", f, directions)
        return np.tensordot(self.basis.evaluate(directions) * weights, values, axes=1)

    def intensity(self, q: ArrayLike, directions: ArrayLike) -> Array:
        """The closure's intensity, for directions (3, *k) and states (num_moments, *shape).

        The result has the shape (*k, *shape), and can be negative. Directions are normalised.
        They may have only num_dim entries, and then lie along the problem's axes.
        """
        states = self._states(q)
        unit = embed(checks.unit_vectors("directions", directions, [self.num_dim, 3]))
        flat = unit.reshape(3, -1)
        if self.closure == "pn":
            kernel = self.basis.evaluate(flat).T * (2 * self.basis.degrees + 1) / (4 * np.pi)
            values = np.tensordot(kernel, states, axes=1)
        else:
            values = _in_batches(lambda part: pointwise.intensity(self.basis, part, flat), states)
        return values.reshape(unit.shape[1:] + states.shape[1:])[()]

    def from_monomials(self, monomials: Mapping[tuple[int, int, int], ArrayLike]) -> Array:
        """The moments with the given integrals E_alpha of Omega^alpha I.

        It needs each alpha up to the degree with alpha[2] <= 1 in 3D, with alpha[2] = 0 in 2D,
        and (k, 0, 0) in 1D. Other keys are ignored. It is linear: the state need not be physical.
        """
        limits = [self.degree, self.degree if self.basis.num_dim > 1 else 0, self.num_dim // 3]
        needed = [a for a in np.ndindex(*np.add(limits, 1)) if sum(a) <= self.degree]
        values = []
        for i, j, k in needed:
            if (i, j, k) not in monomials:
                raise InputError(f"the monomials lack alpha = {(i, j, k)}")
            values.append(checks.real_array(f"the monomial {(i, j, k)}", monomials[i, j, k]))
        stacked = np.array(np.broadcast_arrays(*values))
        q = np.linalg.solve(self.basis.monomials(needed), stacked.reshape(len(needed), -1))
        return q.reshape(stacked.shape)

    def monomial(self, q: ArrayLike, alpha: Sequence[int]) -> Array:
        """E_alpha, the integral of Omega^alpha I. Above degree N it is that of the ansatz."""
        states = self._states(q)
        if np.shape(alpha) != (3,):
            raise InputError(f"alpha must be three exponents, not {alpha!r}")
        powers = [checks.integer("each entry of alpha", p, 0, 2 * MAX_DEGREE) for p in alpha]
        degree = max(sum(powers), self.degree)
        row = basis(degree, self.basis.num_dim).monomials([powers])[0]
        if degree > self.degree and self.closure != "pn":
            states = _in_batches(lambda s: pointwise.ansatz_moments(self.basis, s, degree), states)
        return np.tensordot(row[: len(states)], states, axes=1)[()]

    def pressure(self, q: ArrayLike) -> Array:
        """The integral of Omega Omega I, as (3, 3, *shape)."""
        axes = np.eye(3, dtype=int)
        return np.array([[self.monomial(q, (i + j).tolist()) for j in axes] for i in axes])

    def jacobian(self, q: ArrayLike, normal: ArrayLike) -> Array:
        """The matrix A of (1/c) dq/dt + A dq/dn = 0, for one state."""
        state, unit = self._state_and_normal(q, normal)
        streaming = np.tensordot(unit, self.basis.streaming, axes=1)
        if self.closure == "pn":
            return streaming[:, : self.num_moments]
        closed = pointwise.mpn_matrix if self._is_mpn else pointwise.hmpn_matrix
        return streaming @ closed(self.basis, state)

    def wave_speeds(self, q: ArrayLike, normal: ArrayLike) -> Array:
        """The sorted eigenvalues of `jacobian`, in units of c. MP_N's can be complex."""
        state, unit = self._state_and_normal(q, normal)
        if self._is_mpn:
            speeds = np.linalg.eigvals(self.jacobian(state, unit))
            # A repeated eigenvalue splits by the root of the matrix's error.
            return np.sort(speeds.real if np.abs(speeds.imag).max() < 1e-6 else speeds)
        # P_N's matrix is HMP_N's at an isotropic state.
        weighted = self.isotropic(1.0) if self.closure == "pn" else state
        return pointwise.hmpn_speeds(self.basis, weighted, unit)

    def check_physical(self, name: str, q: Array, origin: Sequence[int] = ()) -> None:
        """Raise unless the moments are finite, with E >= 0 and |flux| <= E in each cell."""
        for row, values in zip(self.row_names, q, strict=False):
            message = f"{name} must be finite, and not NaN, in its row {row}"
            checks.refuse_where(~np.isfinite(values), message, values, origin)
        checks.refuse_where(q[0] < 0, f"{name} has a negative energy E", q[0], origin)
        flux = np.hypot.reduce(np.abs(q[1 : 1 + self.basis.num_dim]), axis=0)
        too_fast = flux > q[0] * (1 + FLUX_ROUNDING) + np.finfo(np.float32).tiny
        checks.refuse_where(too_fast, f"{name} has |flux| > E", origin=origin)

    @property
    def _is_mpn(self) -> bool:
        return self.closure == "mpn" and self.degree > 1

    def _states(self, q: Any) -> Array:
        states = checks.finite("q", q)
        if states.shape[:1] != (self.num_moments,):
            raise InputError(
                f"q must have {self.num_moments} moments along its first axis, "
                f"but has the shape {states.shape}"
            )
        return states

    def _state_and_normal(self, q: Any, normal: Any) -> tuple[Array, Array]:
        state = self._states(q)
        unit = checks.unit_vectors("normal", normal, [self.num_dim, 3])
        if state.ndim != 1 or unit.ndim != 1:
            raise InputError(f"q and normal must be single, not {state.shape} and {unit.shape}")
        if unit[self.num_dim :].any():
            raise InputError(f"normal must lie along the model's {self.num_dim} axes")
        if self.closure != "pn":
            self.check_physical("q", state)
        return state, embed(unit)[: self.basis.num_dim]


def sampled(name: str, f: Callable[[Array], ArrayLike], directions: Array) -> Array:
    """A user's function of directions (3, n), as (n, *shape)."""
    values, count = checks.finite(name, f(directions)), directions.shape[1]
    if values.shape[:1] not in [(), (count,)]:
        raise InputError(
            f"{name} must return {count} values along its first axis for directions of shape "
            f"{directions.shape}, but returned the shape {values.shape}"
        )
    return np.broadcast_to(values, (count, *values.shape[1:]))


def _in_batches(function: Callable[[Array], Array], states: Array) -> Array:
    flat = states.reshape(len(states), -1)
    starts = range(0, flat.shape[1], STATES_PER_BATCH)
    result = np.hstack([function(flat[:, i : i + STATES_PER_BATCH]) for i in starts])
    return result.reshape(len(result), *states.shape[1:])
