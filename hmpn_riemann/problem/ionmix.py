"""The reader of IONMIX files. docs/groups.md describes the format."""

import math
import os
import re
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..checks import InputError

HEADER_LINES, COUNT_WIDTH, WIDTH = 4, 10, 12
STATE_BLOCKS = (12, 13)  # of the equation of state: without the electron entropy, and with it
OLDER_STATE_BLOCKS = (4,)
LARGEST_LOGARITHM = 300  # of a double, in base 10
OPACITY_BLOCKS = ("Rosseland", "Planck absorption", "Planck emission")
# Fortran leaves out the letter before an exponent of three digits.
NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ED]([-+]?\d+)|([-+]\d{3}))?", re.I | re.ASCII)


class _File:
    """The numbers of a file, and the line that each one stands on."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        try:
            data = Path(path).read_bytes()
        except (OSError, TypeError, ValueError) as error:
            raise InputError(
                f"cannot read the table {path}: {getattr(error, 'strerror', error)}"
            ) from None
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = data.decode(encoding, errors="replace").rstrip("\x1a \t\r\n")
        self.path, self.lines = path, [line.rstrip() for line in re.split(r"\r\n|\r|\n", text)]
        self.numbers, self.places, self.next = np.zeros(0), np.zeros(0, int), 0

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def counts(self, line: int, wanted: int, what: str) -> list[int]:
        if len(self.lines) < line:
            raise self.error(len(self.lines), "the table is cut short in its header")
        text = self.lines[line - 1]
        words = text.split()
        if len(words) < wanted and len(text) == wanted * COUNT_WIDTH:
            words = [text[i : i + COUNT_WIDTH].strip() for i in range(0, len(text), COUNT_WIDTH)]
        if len(words) != wanted or not all(
            re.fullmatch(r"0*[1-9][0-9]{0,30}", word) for word in words
        ):
            raise self.error(line, f"an IONMIX table has {what} here, not {text.strip()!r:.60}")
        return [int(word) for word in words]

    def number(self, line: int, field: str) -> float:
        match = NUMBER.fullmatch(field.strip())
        value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan
        if not math.isfinite(value):
            raise self.error(line, f"{field!r} is not a finite number")
        return value

    def logarithmic_grids(self) -> list[float]:
        """Take the four numbers that the older form has before the number of groups, if it is."""
        text = self.lines[HEADER_LINES - 1] if len(self.lines) >= HEADER_LINES else ""
        if "." not in text[:WIDTH]:
            return []
        self.lines[HEADER_LINES - 1] = text[4 * WIDTH :]
        return [self.number(HEADER_LINES, text[i : i + WIDTH]) for i in range(0, 4 * WIDTH, WIDTH)]

    def logarithmic_axis(self, count: int, step: float, first: float, name: str) -> Array:
        last = first + step * (count - 1)
        if (step <= 0 and count > 1) or max(abs(first), abs(last)) > LARGEST_LOGARITHM:
            cause = f"{name} must increase and be finite, but log10 runs from {first:g} to {last:g}"
            raise self.error(HEADER_LINES, cause)
        return 10.0 ** (first + step * np.arange(count))

    def read_numbers(self) -> None:
        numbers, places = [], []
        for line, text in enumerate(self.lines[HEADER_LINES:], HEADER_LINES + 1):
            for start in range(0, len(text), WIDTH):
                field = text[start : start + WIDTH]
                if len(field) < WIDTH:
                    raise self.error(
                        line, f"{field!r} is cut short, or out of its field of {WIDTH} characters"
                    )
                numbers.append(self.number(line, field))
                places.append(line)
        self.numbers, self.places = np.array(numbers), np.array(places)

    def take(self, count: int, name: str) -> Array:
        values = self.numbers[self.next : self.next + count]
        self.next += count
        self.refuse(values < 0, f"{name} must not be negative")
        return values

    def take_axis(self, count: int, name: str) -> Array:
        values = self.take(count, name)
        self.refuse(np.diff(values, prepend=-1.0) <= 0, f"{name} must increase")
        return values

    def refuse(self, bad: Array, cause: str) -> None:
        """For the numbers that were taken last."""
        if bad.any():
            i = self.next - len(bad) + np.argmax(bad)
            raise self.error(self.places[i], f"{cause}, but here is {self.numbers[i]:g}")


def read_ionmix(path: str | os.PathLike[str]) -> tuple[Array, ...]:
    """The ions per cm^3, the temperatures and edges in eV, and the three means in cm^2/g."""
    file = _File(path)
    num_temperatures, num_densities = file.counts(1, 2, "the numbers of temperatures and densities")
    grids = file.logarithmic_grids()
    if len(file.lines) >= HEADER_LINES and file.lines[HEADER_LINES - 1].strip() == "0":
        raise file.error(HEADER_LINES, "the table has 0 groups, and so no opacities")
    (num_groups,) = file.counts(HEADER_LINES, 1, "the number of groups")
    file.read_numbers()
    block, found = num_temperatures * num_densities, len(file.numbers)
    axes = 0 if grids else num_temperatures + num_densities
    opacities = num_groups + 1 + len(OPACITY_BLOCKS) * num_groups * block
    states = [count * block for count in (OLDER_STATE_BLOCKS if grids else STATE_BLOCKS)]
    if found - axes - opacities not in states:
        totals = [axes + state + opacities for state in states]
        if found - axes in states or found - axes - num_groups - 1 in states:
            raise file.error(
                len(file.lines), "the table has an equation of state, but no opacities"
            )
        raise file.error(
            len(file.lines),
            f"the table is {'cut short' if found < totals[-1] else 'too long'}: it ends after "
            f"{found} numbers, but its header's {num_temperatures} temperatures, {num_densities} "
            f"densities and {num_groups} groups need {totals[0]}"
            + ("" if grids else f", or {totals[1]} with the electron entropy"),
        )
    if grids:
        ions = file.logarithmic_axis(num_densities, grids[0], grids[1], "the densities")
        temperatures = file.logarithmic_axis(
            num_temperatures, grids[2], grids[3], "the temperatures"
        )
    else:
        temperatures = file.take_axis(num_temperatures, "the temperatures")
        ions = file.take_axis(num_densities, "the densities")
    file.next = found - opacities
    edges = file.take_axis(num_groups + 1, "the group edges")
    means = [
        file.take(num_groups * block, f"a {name} opacity").reshape(num_groups, num_densities, -1)
        for name in OPACITY_BLOCKS
    ]
    return ions, temperatures, edges, *means
