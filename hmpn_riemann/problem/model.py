"""The moment model: its states, its closure and its characteristic speeds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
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
from .groups import Groups
from .spectral import BlackBody, Spectral, split_energy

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
    spherical harmonics by degree, named in `row_names`. With groups, each has those rows in turn.

    Args:
        degree: N, the highest degree that is kept, from 1 to 16. HMP_1 is M1.
        num_dim: 1, 2 or 3.
        closure: "hmpn", "mpn" or "pn".
        c: the speed of light.
        a: the radiation constant. Radiation in equilibrium has E = a c T^4.
        geometry: "cartesian"; "spherical" with num_dim=1; or "cylindrical" with num_dim=1 or 2.
            In the last two x is the radius, and y is a cylinder's height.
        reduced_c: a slower speed of light for the time derivative alone. Emission keeps c.
        groups: of frequency. Without them the radiation is grey.
    """

    degree: int
    num_dim: int
    closure: str = "hmpn"
    c: float = 1.0
    a: float = 1.0
    geometry: str = "cartesian"
    reduced_c: float | None = None
    groups: Groups | None = None

    def __post_init__(self) -> None:
        assign = partial(object.__setattr__, self)
        assign("degree", checks.integer("degree", self.degree, 1, MAX_DEGREE))
        assign("num_dim", checks.integer("num_dim", self.num_dim, 1, 3))
        assign("closure", checks.choice("closure", self.closure, CLOSURES))
        assign("c", checks.number("c", self.c))
        assign("a", checks.number("a", self.a))
        assign("geometry", checks.choice("geometry", self.geometry, list(GEOMETRIES)))
        self.coordinates.check_dimension(self.num_dim)
        if self.groups is not None and not isinstance(self.groups, Groups):
            raise InputError(
                f"groups must be Groups(edges) or Groups.fixed(shares), not {self.groups!r:.60}"
            )
        if self.reduced_c is not None:
            assign("reduced_c", checks.number("reduced_c", self.reduced_c))
            if self.speed > self.c:
                raise InputError(f"reduced_c = {self.speed:g} must be at most c = {self.c:g}")

    @property
    def num_groups(self) -> int:
        """Grey radiation counts as one."""
        return 1 if self.groups is None else len(self.groups)

    @property
    def grey(self) -> "Model":
        """The model of one group."""
        return self if self.groups is None else replace(self, groups=None)

    def by_group(self, name: str, field: Any) -> list[Any]:
        """A source or an E, as a plain field for each group."""
        return split_energy(name, field, self.groups, self.a * self.c)

    @property
    def speed(self) -> float:
        """The speed of light in use: `reduced_c` if there is one, and else c."""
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
        """N+1 in 1D, (N+1)(N+2)/2 in 2D and in any cylinder, and (N+1)^2 in 3D, for each group."""
        return self.basis.size * self.num_groups

    @property
    def name(self) -> str:
        """Such as HMP_4."""
        return f"{self.closure[:-1].upper()}_{self.degree}"

    @property
    def row_names(self) -> tuple[str, ...]:
        """The name of each moment, such as E, or E[2] in group 2."""
        return self.in_each_group(self.basis.names)

    def in_each_group(self, names: Sequence[str]) -> tuple[str, ...]:
        """Names with each group's number in turn."""
        if self.groups is None:
            return tuple(names)
        return tuple(f"{name}[{g}]" for g in range(self.num_groups) for name in names)

    def parity(self, axis: int) -> Array:
        """The sign that each moment takes in a mirror across an axis."""
        return np.tile(self.basis.parity(axis), self.num_groups)

    def split(self, q: Array) -> Array:
        """A view of the moments in q as (group, moment, *shape)."""
        return q[: self.num_moments].reshape(self.num_groups, self.basis.size, *q.shape[1:])

    @property
    def reflect_index(self) -> list[list[int]]:
        """For each axis, the rows that change sign at a wall: PyClaw's `solver.reflect_index`."""
        return [np.flatnonzero(self.parity(d) < 0).tolist() for d in range(self.num_dim)]

    def blackbody(self, T: ArrayLike) -> Array:
        """The moments of radiation in equilibrium at a temperature."""
        return self.isotropic(BlackBody(checks.non_negative("the temperature T", T)))

    def _in_groups(self, E: Any, state: Callable[[Array], Array]) -> Array:
        """One group's state for each part of E."""
        parts = [checks.non_negative("the energy E", p) for p in self.by_group("the energy E", E)]
        if len({part.shape for part in parts} - {()}) > 1:
            raise InputError("the arrays of the energy E must have one shape in all the groups")
        return np.concatenate([state(part) for part in np.broadcast_arrays(*parts)])

    def isotropic(self, E: ArrayLike | Spectral) -> Array:
        """The moments of I = E / (4 pi). With groups, E is a `PerGroup`, a `Spectrum` or zero."""
        if self.groups is not None or isinstance(E, Spectral):
            return self._in_groups(E, self.grey.isotropic)
        energy = checks.non_negative("the energy E", E)
        q = np.zeros((self.num_moments, *energy.shape))
        q[0] = energy
        return q

    def beam(self, E: ArrayLike | Spectral, direction: ArrayLike) -> Array:
        """The moments of E delta(Omega - direction).

        `direction` has num_dim entries and is normalised. Each entry may be an array over cells.
        """
        if self.groups is not None or isinstance(E, Spectral):
            return self._in_groups(E, lambda part: self.grey.beam(part, direction))
        energy = checks.non_negative("the energy E", E)
        unit = checks.unit_vectors("direction", direction, [self.num_dim, self.basis.num_dim])
        values = np.moveaxis(self.basis.evaluate(embed(unit)), 0, -1)
        try:
            return np.moveaxis(energy[..., None] * values, -1, 0)
        except ValueError:
            raise InputError(
                f"E has the shape {energy.shape}, but direction's entries have {unit.shape[1:]}"
            ) from None

    def from_intensity(
        self, f: Callable[[Array], ArrayLike], scale: ArrayLike | Spectral = 1.0
    ) -> Array:
        """The moments of I = scale * f(Omega). With groups, `scale` gives the spectrum.

        f is called once, with unit vectors of shape (3, n), and returns (n,) or (n, *shape).
        In 1D and 2D, the part of f that lacks the problem's symmetry is dropped.
        """
        directions, weights = sphere_rule(QUADRATURE_DEGREE)
        values = sampled("the intensity f", f, directions)
        unit = np.tensordot(self.basis.evaluate(directions) * weights, values, axes=1)
        return self._in_groups(
            scale, lambda part: np.moveaxis(part[..., None] * np.moveaxis(unit, 0, -1), -1, 0)
        )

    def intensity(self, q: ArrayLike, directions: ArrayLike) -> Array:
        """The closure's intensity, for directions (3, *k) and states (num_moments, *shape).

        The result has the shape (*k, *shape), is summed over the groups, and can be negative.
        Directions are normalised. With only num_dim entries, they lie along the problem's axes.
        """
        states = self._states(q)
        if self.groups is not None:
            return np.sum([self.grey.intensity(s, directions) for s in self.split(states)], axis=0)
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
        and (k, 0, 0) in 1D. Other keys are ignored. It is linear: the state need not be realizable.
        """
        if self.groups is not None:
            raise InputError("from_monomials is for one group: join the results of model.grey")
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
        if self.groups is not None:
            return np.sum([self.grey.monomial(s, alpha) for s in self.split(states)], axis=0)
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
        if self.groups is not None:
            from scipy.linalg import block_diag

            return np.asarray(
                block_diag(*(self.grey.jacobian(s, normal) for s in self.split(state)))
            )
        streaming = np.tensordot(unit, self.basis.streaming, axes=1)
        if self.closure == "pn":
            return streaming[:, : self.num_moments]
        closed = pointwise.mpn_matrix if self._is_mpn else pointwise.hmpn_matrix
        return streaming @ closed(self.basis, state)

    def wave_speeds(self, q: ArrayLike, normal: ArrayLike) -> Array:
        """The sorted eigenvalues of `jacobian`, in units of c. MP_N's can be complex."""
        state, unit = self._state_and_normal(q, normal)
        if self.groups is not None:
            return np.sort(np.hstack([self.grey.wave_speeds(s, normal) for s in self.split(state)]))
        if self._is_mpn:
            speeds = np.linalg.eigvals(self.jacobian(state, unit))
            # A repeated eigenvalue splits by the root of the matrix's error.
            return np.sort(speeds.real if np.abs(speeds.imag).max() < 1e-6 else speeds)
        # P_N's matrix is HMP_N's at an isotropic state.
        weighted = self.isotropic(1.0) if self.closure == "pn" else state
        return pointwise.hmpn_speeds(self.basis, weighted, unit)

    def check_physical(self, name: str, q: Array, origin: Sequence[int] = ()) -> None:
        """Raise unless the moments are finite, with E >= 0 and |flux| <= E in each cell."""
        if self.groups is not None:
            for g, moments in enumerate(self.split(q)):
                self.grey.check_physical(f"{name} in group {g}", moments, origin)
            return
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
