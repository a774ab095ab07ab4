"""The collisions of all the groups. Each group's sweeps have an array of their own."""

from ...simd.compiler import Entry, inline, kernel
from ...simd.elementary import flush_denormals, restore_denormals
from ...simd.lanes import WIDTH, Doubles, advance, from_row, prefetch, where
from ...simd.shared import is_last, share_of
from ...simd.structs import CACHE_LINE, nth
from ...simd.tiles import load_cells, store_cells
from ..grid import value_at
from .grey import (
    AHEAD,
    absorb,
    book_piece,
    cell_number,
    close_books,
    count_pieces,
    emit,
    finish,
    piece_at,
)
from .group_exchange import GroupCollisions, exchange_groups
from .workspace import BEFORE, Collisions, Strides


@inline
def _first(layout: Strides, i: int, j: int, k: int) -> Doubles:
    return advance(layout.first, i * layout.num_rows + j * layout.step_y + k * layout.step_z)


@kernel
def _load(band: Collisions, i: int, j: int, k: int, count: int) -> None:
    layout, size = band.origin, band.tables.size
    first, stride = _first(layout, i, j, k), layout.num_rows
    if not layout.is_shared:
        load_cells(first, stride, count, stride, band.pack.q)
    else:
        load_cells(first, stride, count, size, band.pack.q)
        load_cells(
            advance(first, layout.lights),
            stride,
            count,
            band.num_lights,
            from_row(band.pack.q, size),
        )
        if band.has_matter:
            load_cells(
                advance(first, layout.matter),
                stride,
                count,
                1,
                from_row(band.pack.q, band.matter_row),
            )


@inline
def _fetch_ahead(layout: Strides, i: int, j: int, k: int, size: int) -> None:
    first = _first(layout, i + AHEAD // 2, j, k)
    if layout.is_shared:
        for cell in range(WIDTH):
            for row in range(0, size, CACHE_LINE):
                prefetch(first, cell * layout.num_rows + row)
    else:
        for ahead in range(0, WIDTH * layout.num_rows, CACHE_LINE):
            prefetch(first, ahead)


@kernel
def _store(band: Collisions, i: int, j: int, k: int, count: int) -> None:
    layout, size = band.target, band.tables.size
    first, stride = _first(layout, i, j, k), layout.num_rows
    if not layout.is_shared:
        store_cells(band.pack.q, stride, first, stride, count)
    else:
        store_cells(band.pack.q, size, first, stride, count)
        store_cells(
            from_row(band.pack.q, size),
            band.num_lights,
            advance(first, layout.lights),
            stride,
            count,
        )
        if band.has_matter:
            store_cells(
                from_row(band.pack.q, band.matter_row),
                1,
                advance(first, layout.matter),
                stride,
                count,
            )


@kernel
def _heat(joint: GroupCollisions, cell: int) -> None:
    first = joint.bands
    for k in range(3):
        first.medium.matter.cell[k] = value_at(first.medium.materials, cell, k)
    for g in range(joint.planck.count * joint.has_emissivity):
        joint.emissivity[g] = value_at(nth(joint.bands, g).medium.emissivity, cell, 0)
    old = first.pack.q[first.matter_row]
    matter = exchange_groups(joint, first.c * old)
    new = where(matter == first.c * old, old, matter / first.c)
    for g in range(joint.planck.count):
        nth(joint.bands, g).pack.q[first.matter_row] = new
    if first.spectrum_row and first.phase == BEFORE:
        for g in range(joint.planck.count):
            band = nth(joint.bands, g)
            band.pack.q[band.spectrum_row] = joint.planck.shares[g]


def collide_groups(joint: GroupCollisions, part: int, parts: int) -> None:
    """Take a share of the cells through the step."""
    mode, first = flush_denormals(), joint.bands
    own, others = share_of(count_pieces(first), part, parts)
    for piece in range(own, others):
        start, stop, j, k = piece_at(first, piece)
        for i in range(start, stop, WIDTH):
            count, cell = min(WIDTH, first.nx - i), cell_number(first, i, j, k)
            for g in range(joint.planck.count):
                band = nth(joint.bands, g)
                _load(band, i, j, k, count)
                _fetch_ahead(band.origin, i, j, k, band.tables.size)
                absorb(band, i, j, k, count)
            if first.has_matter:
                _heat(joint, cell)
            for g in range(joint.planck.count):
                band = nth(joint.bands, g)
                _fetch_ahead(band.target, i, j, k, band.tables.size)
                finish(band, cell, count, joint.early[g] if band.has_matter else emit(band, cell))
                _store(band, i, j, k, count)
        for g in range(joint.planck.count):
            book_piece(nth(joint.bands, g), piece)
    if is_last(first.books.ended, parts):
        for g in range(joint.planck.count):
            close_books(nth(joint.bands, g))
        first.books.calls[0] += 1.0
    restore_denormals(mode)


COLLIDE_GROUPS = Entry.in_parts(collide_groups, GroupCollisions)
