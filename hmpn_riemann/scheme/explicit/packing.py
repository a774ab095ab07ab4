"""Pack a model's matrices and tabulated closure into the structs that the kernels read."""

from functools import cache
from typing import Any

import numpy as np

from ...arrays import Array
from ...closure import columns as columns_of
from ...closure.harmonics import Harmonic, basis, hemisphere_rule, tidy
from ...closure.rotation import turn
from ...closure.weights import ANSATZ_POWER, HYPERBOLIC_POWER
from ...kernels.moments.model_tables import NUM_SPEED_COLUMNS, Scratch, Tables, work_rows
from ...kernels.moments.traced import Triples, unrolled_closure, unrolled_remainder
from ...kernels.surfaces.half_range import NODES_AT_ONCE, SHARPEST_OCTAVE, HalfRange
from ...problem.model import Model
from ...simd.lookup import Lookup
from ...simd.sparse import Pattern, Sparse
from ...simd.structs import new_rows
from ...simd.unrolled import unrolled_product

SECOND_MOMENTS = [(2, 0, 0), (0, 2, 0), (0, 0, 2), (1, 1, 0), (1, 0, 1), (0, 1, 1)]


def kernel_tables(model: Model) -> Tables:
    """The tables of a model. They never change, so equal models use the same ones."""
    return _tables(model.degree, model.basis.num_dim, model.closure, model.coordinates.curved)


def streaming_fields(model: Model, axis: int) -> dict[str, Any]:
    """The fields of `Faces` that belong to an axis."""
    return _streaming(model.degree, model.basis.num_dim, model.closure == "pn", axis)


@cache
def _streaming(degree: int, num_dim: int, linear: bool, axis: int) -> dict[str, Any]:
    matrix = basis(degree, num_dim).streaming[axis]
    if linear:
        matrix = matrix[:, : len(matrix)]  # P_N has no moments of degree N + 1
    return {"axis": axis, "streaming": Sparse.of(matrix), "stream": unrolled_product(matrix)}


@cache
def _tables(degree: int, num_dim: int, closure: str, curved: bool) -> Tables:
    wider, size = basis(degree + 1, num_dim), basis(degree, num_dim).size
    tables = Tables(degree=degree, num_dim=num_dim, size=size, first=wider.first)
    if curved and num_dim > 1:
        own, columns = basis(degree, num_dim), size if closure == "pn" else wider.size
        tables.curvature = unrolled_product(2 * tidy(own.streaming[0] - own.turning)[:, :columns])
        tables.turning = unrolled_product(2 * own.turning[:, :columns])
    if closure == "pn":
        tables.update(linear=True, linear_speed=np.polynomial.legendre.leggauss(degree + 1)[0][-1])
        return tables

    order, partner, sign, swap, labels = turn(degree + 1, num_dim)
    entries = columns_of.closure_entries(degree, num_dim)
    pressure = basis(max(degree, 2), num_dim).monomials(SECOND_MOMENTS)
    pressure[:, 0] = 0.0
    tables.update(
        conservative=closure == "mpn" or degree == 1,
        pressure=Sparse.of(pressure),
        order=order,
        partner=partner,
        sign=sign.astype(float),
        swap=Sparse.of(swap),
        unswap=Sparse.of(swap.T),
        pole_row=np.array([labels.index(Harmonic(n, 0, False)) for n in range(degree + 1)]),
        first_closed=wider.first[entries[0][0]],
        m1_table=Lookup.of(lambda f: columns_of.m1_columns(f, degree)),
    )
    tables.closure = unrolled_closure(tables, swap, _triples(tables, entries, NUM_SPEED_COLUMNS))
    _add_closures(tables, curved and num_dim == 1)
    return tables


def _triples(tables: Tables, entries: list[tuple[int, int]], first_column: int) -> Triples:
    """For a look-up that has these (l, m) from a column on."""
    labels = turn(tables.degree + 1, tables.num_dim).labels
    return [
        (
            labels.index(Harmonic(tables.degree + 1, m, sine)),
            row,
            first_column + entries.index((n, m)),
        )
        for row, (n, m, sine) in enumerate(labels)
        if (n, m) in entries
    ]


def prediction_tables(model: Model) -> tuple[Tables, int]:
    """Just enough of the model of degree N - 1 to predict the moments of degree N.

    Its `closure` finds the table's columns behind the angles, from the row that is returned.
    """
    return _prediction_tables(model.degree - 1, model.basis.num_dim, model.closure == "pn")


@cache
def _prediction_tables(degree: int, num_dim: int, linear: bool) -> tuple[Tables, int]:
    first, (order, partner, sign, swap, _) = (
        basis(degree + 1, num_dim).first,
        turn(degree + 1, num_dim),
    )
    entries, first_column = columns_of.closure_entries(degree, num_dim), 4 * (degree + 2)
    used = [i for i, (n, _) in enumerate(entries) if n > degree - ANSATZ_POWER]
    tables = Tables(degree=degree, num_dim=num_dim, size=first[degree + 1], first=first)
    tables.update(order=order, partner=partner, sign=sign.astype(float), linear=linear)
    tables.first_closed = first[entries[used[0]][0]]
    if not linear:
        tables.flux_table = Lookup.of(
            lambda f: columns_of.closure_columns(f, degree, num_dim, ANSATZ_POWER)[:, used]
        )
    triples = _triples(tables, [entries[i] for i in used], first_column)
    tables.closure = unrolled_remainder(tables, swap, triples)
    return tables, first_column


def _add_closures(tables: Tables, is_sphere: bool) -> None:
    def closure(f: Array, power: int) -> Array:
        return columns_of.closure_columns(f, tables.degree, tables.num_dim, power)

    def curvature(f: Array) -> Array:
        return (
            closure(f, ANSATZ_POWER)
            if tables.conservative
            else columns_of.curvature_columns(f, tables.degree)
        )

    def bending(f: Array) -> Array:
        # The scale makes the last row of G - 2 A look like the others.
        return (
            (tables.degree + 2) * curvature(f) - 2 * closure(f, HYPERBOLIC_POWER)
        ) / tables.degree

    def no_speeds(columns: Array) -> Array:
        return np.pad(columns, [(0, 0), (NUM_SPEED_COLUMNS, 0)])

    tables.face_table = Lookup.of(
        lambda f: np.hstack(
            [columns_of.speed_columns(f, tables.degree), closure(f, HYPERBOLIC_POWER)]
        )
    )
    tables.flux_table = Lookup.of(lambda f: no_speeds(closure(f, ANSATZ_POWER)))
    if is_sphere:
        tables.curvature_table = Lookup.of(lambda f: no_speeds(curvature(f)))
        tables.bending_table = Lookup.of(lambda f: no_speeds(bending(f)))


@cache
def ansatz_table(degree: int, num_dim: int) -> tuple[Pattern, Lookup]:
    """The map from moments to the ansatz's polynomial, which couples rows of one order."""
    labels = turn(degree, num_dim).labels
    pairs = [(i, j) for i, a in enumerate(labels) for j, b in enumerate(labels) if a[1:] == b[1:]]
    rows, columns = np.transpose(pairs)
    pattern = Pattern.of(np.transpose([rows, columns, np.arange(len(pairs))]), len(labels))
    return pattern, Lookup.of(
        lambda f: columns_of.ansatz_columns(f, degree, num_dim, rows, columns), SHARPEST_OCTAVE
    )


@cache
def inward_rule(degree: int, num_dim: int, axis: int) -> tuple[Array, Array]:
    """Harmonics (moment, node) and flux weights (node,) for the ansatz over a hemisphere.

    Every dimension and axis uses one rule, with the nodes that it cannot tell apart merged. Its
    error is below 1e-3 of E for the sharpest peak, and falls quickly for wider ones.
    """
    directions, weights = hemisphere_rule(axis, 6 + degree, 4 * (5 + degree // 2))
    keys = tidy(directions[:num_dim]).round(10)
    _, kept, group = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    merged = np.bincount(group.ravel(), weights * directions[axis])
    spare = -len(kept) % NODES_AT_ONCE
    harmonics = basis(degree, num_dim).evaluate(directions[:, kept])
    return np.ascontiguousarray(np.pad(harmonics, [(0, 0), (0, spare)])), np.pad(merged, (0, spare))


def half_range(model: Model, axis: int) -> HalfRange:
    """The tables and the scratch for the half-range fluxes along an axis, for all the groups."""
    tables = kernel_tables(model)
    half = HalfRange(tables=tables, scratch=Scratch.of(tables), axis=axis)
    half.update(
        **{name: new_rows(work_rows(tables)) for name in "q inward flux sent polynomial".split()}
    )
    half.update(
        parity=model.basis.parity(axis), streaming=streaming_fields(model, axis)["streaming"]
    )
    if tables.linear:
        half.linear_flux = Sparse.of(model.basis.half_range(axis))
    else:
        half.ansatz, half.ansatz_table = ansatz_table(model.degree, tables.num_dim)
        half.harmonics, half.weights = inward_rule(model.degree, tables.num_dim, axis)
        half.update(num_nodes=len(half.weights), columns=new_rows(half.ansatz_table.width))
    return half
