"""Text files that grow by a row for each time, as those of PyClaw's gauges and functionals."""

import math
import os
from pathlib import Path

from ..arrays import Array

LONGEST_ROW = 1 << 20  # bytes


def row_text(t: float, values: Array) -> str:
    """One line, with every digit."""
    return " ".join(map(repr, [float(t), *values.tolist()])) + "\n"


def _time_of(line: bytes) -> float:
    """NaN for a line that a killed run left unfinished."""
    try:
        return float(line.split()[0]) if line.endswith(b"\n") else math.nan
    except (IndexError, ValueError):
        return math.nan


def length_until(path: Path, t: float) -> int:
    """The bytes of a file's whole rows up to a time."""
    length = 0
    with open(path, "rb") as file:
        for line in file:
            if not _time_of(line) <= t:
                break
            length += len(line)
    return length


class Series:
    """A file that is open to append to. It takes no second row for the time of its last."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = open(path, "ab+")  # noqa: SIM115
        self._file.seek(max(self._file.seek(0, os.SEEK_END) - LONGEST_ROW, 0))
        self._last = _time_of(b"".join(self._file.readlines()[-1:]))
        self.flush, self.close = self._file.flush, self._file.close

    def write(self, t: float, values: Array) -> None:
        """Add a row."""
        if t != self._last:
            row = row_text(t, values).encode()
            self._last = t
            self._file.write(row)
