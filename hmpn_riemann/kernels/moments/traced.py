"""A model's closure as straight-line machine code. The kernels that call it serve all models."""

from typing import Any

from ...arrays import Array
from ...simd.unrolled import Trace, Unrolled

Triples = list[tuple[int, int, int]]  #: the (row, column, table column) of a closure's entries


def _next_degree(
    trace: Trace, tables: Any, swap: Array, triples: Triples, angles: Any, columns: Any, q: Any
) -> dict[int, Any]:
    """The rows of C q."""
    turns = [turn * (2 * tables.degree + 4) for turn in range(2 if tables.num_dim == 3 else 1)]
    top = range(tables.size, tables.first[tables.degree + 2])

    def rotate(values: dict[int, Any], turn: int, sense: float) -> dict[int, Any]:
        turned = dict(values)
        for k in (k for k in values if tables.order[k]):
            cos, sin = (trace.load(angles, turn + 2 * tables.order[k] + i) for i in (0, 1))
            sin = trace.dot([(sense * tables.sign[k], sin)])
            turned[k] = trace.dot([(cos, values[k]), (sin, values[tables.partner[k]])])
        return turned

    terms: dict[int, list[Any]] = {k: [] for k in top}
    for degree in range(tables.degree + 1):
        rows = range(tables.first[degree], tables.first[degree + 1])
        if rows[0] >= tables.first_closed:
            values = {k: trace.load(q, k) for k in rows}
            for turn in turns:
                values = trace.multiply(swap, rotate(values, turn, 1.0), rows)
            for row, column, entry in (each for each in triples if each[1] in rows):
                terms[row].append((trace.load(columns, entry), values[column]))
    values = {k: trace.dot(terms[k]) for k in top}
    for turn in reversed(turns):
        values = rotate(trace.multiply(swap.T, values, top), turn, -1.0)
    return values


def unrolled_closure(tables: Any, swap: Array, triples: Triples) -> Unrolled:
    """(angles, columns, q): append C q to q."""

    def body(trace: Trace, angles: Any, columns: Any, q: Any) -> None:
        trace.store(q, _next_degree(trace, tables, swap, triples, angles, columns, q))

    return Unrolled.of(body)


def unrolled_remainder(tables: Any, swap: Array, triples: Triples) -> Unrolled:
    """(angles and columns, q, d): d is what C q leaves of q's next degree. P_N's C is zero."""

    def body(trace: Trace, weight: Any, q: Any, d: Any) -> None:
        top = range(tables.size, tables.first[tables.degree + 2])
        terms = {k: [(1.0, trace.load(q, k))] for k in top}
        if not tables.linear:
            for k, value in _next_degree(trace, tables, swap, triples, weight, weight, q).items():
                terms[k].append((-1.0, value))
        trace.store(d, {k - tables.size: trace.dot(terms[k]) for k in top})

    return Unrolled.of(body)
