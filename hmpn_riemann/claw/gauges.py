"""Gauges: the values in a cell after every step, in PyClaw's files and in memory."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array, Shape
from ..gauge_hook import asked_gauges
from ..output.series import Series, row_text
from ..scheme.subdomain import Subdomain


def place_gauges(grid: Any, subdomain: Subdomain) -> None:
    """Put the gauges that PyClaw has dropped into their cells: it has none on an upper side."""
    cells = subdomain.cells
    if grid.gauge_file_names and not grid.gauges:  # the script has removed them
        grid.gauge_file_names.clear()
        asked_gauges(grid).clear()
    for point in asked_gauges(grid):
        name = f"gauge{'_'.join(map(str, point))}.txt"
        x = np.array(point[: len(cells.shape)], dtype=float)
        if not ((x >= subdomain.grid.lower) & (x <= subdomain.grid.upper)).all():
            checks.warn(f"the gauge at {point} lies outside the domain, and records nothing")
            continue
        # Each rank has rounded for itself. This gives a point on a face one owner.
        if subdomain.grid.grading is None:
            index = (x - subdomain.grid.lower) // np.array(subdomain.grid.widths)
        else:
            pairs = zip(subdomain.grid.grading, x, strict=True)
            index = np.array([np.searchsorted(edges[1:], each, "right") for edges, each in pairs])
        index = np.minimum(index, np.subtract(cells.global_shape, 1)).astype(int) - cells.origin
        is_mine = ((index >= 0) & (index < cells.shape)).all()
        if name in grid.gauge_file_names:
            position = grid.gauge_file_names.index(name)
            grid.gauges[position] = index.tolist()
            if not is_mine:
                del grid.gauges[position], grid.gauge_file_names[position]
        elif is_mine:
            grid.gauges.append(index.tolist())
            grid.gauge_file_names.append(name)


class Gauges:
    """Writes the gauges of one solver. A grid may serve several, so the files are kept here."""

    def __init__(self) -> None:
        self._files: dict[str, Series] = {}

    def open(self, grid: Any, folder: Path) -> None:
        """Append to the files in a run's output folder."""
        self._files = {
            name: Series(folder / grid.gauge_dir_name / name) for name in grid.gauge_file_names
        }

    def flush(self) -> None:
        """Put all rows on the disk."""
        for file in self._files.values():
            file.flush()

    def close(self) -> None:
        """At the end of a run."""
        for file in self._files.values():
            file.close()
        self._files = {}

    def write(self, state: Any, compute: Any) -> None:
        """Record `compute(q, aux)` at each gauge, once for each time."""
        grid = state.grid
        for i, (index, name) in enumerate(zip(grid.gauges, grid.gauge_file_names, strict=True)):
            cell: Shape | Any = (slice(None), *index)
            aux = state.aux[cell] if state.num_aux else None
            values = np.ravel(compute(state.q[cell], aux))
            if state.keep_gauges:
                _keep(state.gauge_data, i, np.append(state.t, values))
            if name in self._files:
                self._files[name].write(state.t, values)
            elif i < len(grid.gauge_files) and not grid.gauge_files[i].closed:
                grid.gauge_files[i].write(row_text(state.t, values))  # the script opened it


def _keep(data: list[Array], i: int, row: Array) -> None:
    """Append to a gauge's array in memory. It is the start of a larger one, which grows rarely."""
    if i == len(data):
        data.append(row)
        return
    rows = data[i] if data[i].ndim == 2 else data[i][None].copy()
    if rows[-1, 0] == row[0]:
        return
    room = rows.base
    if room is None or room.shape[1:] != row.shape or len(room) == len(rows):
        room = np.concatenate([rows, rows])
    room[len(rows)] = row
    data[i] = room[: len(rows) + 1]
