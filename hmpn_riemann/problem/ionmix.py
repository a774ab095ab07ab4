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

    def read_numbers(self) -> None:
        numbers, places = [], []
        for line, text in enumerate(self.lines[HEADER_LINES:], HEADER_LINES + 1):
            for start in range(0, len(text), WIDTH):
                field = text[start : start + WIDTH]
                if len(field) < WIDTH:
                    raise self.error(
                        line, f"{field!r} is cut short, or out of its field of {WIDTH} characters"
                    )
                match = NUMBER.fullmatch(field.strip())
                value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan
                if not math.isfinite(value):
                    raise self.error(line, f"{field!r} is not a finite number")
                numbers.append(value)
                places.append(line)
        self.numbers, self.places = np.array(numbers), np.array(places)

    def take(self, count: int, name: str) -> Array:
        values = self.numbers[self.next : self.next + count]
        self.next += count
        self.refuse(values < 0, f"{name} must not be negative")
        return values

    def take_axis(self, count: int, name: str, may_be_zero: bool = False) -> Array:
        values = self.take(count, name)
        self.refuse(
            np.diff(values, prepend=-float(may_be_zero)) <= 0,
            f"{name} must be positive and increase",
        )
        return values

    def refuse(self, bad: Array, cause: str) -> None:
        """For the numbers that were taken last."""
        if bad.any():
            i = self.next - len(bad) + np.argmax(bad)
            raise self.error(self.places[i], f"{cause}, but here is {self.numbers[i]:g}")


def read_ionmix(path: str | os.PathLike[str]) -> tuple[Array, Array, Array, Array, Array]:
    """The ions per cm^3, temperatures and edges in eV, and Rosseland and Planck means in cm^2/g."""
    file = _File(path)
    num_temperatures, num_densities = file.counts(1, 2, "the numbers of temperatures and densities")
    if len(file.lines) >= HEADER_LINES and file.lines[HEADER_LINES - 1].count(".") >= 4:
        raise file.error(
            HEADER_LINES,
            "this older form of IONMIX, with logarithmic grids, is not supported",
        )
    (num_groups,) = file.counts(HEADER_LINES, 1, "the number of groups")
    file.read_numbers()
    block, found = num_temperatures * num_densities, len(file.numbers)
    others = (
        num_temperatures + num_densities + num_groups + 1 + len(OPACITY_BLOCKS) * num_groups * block
    )
    totals = [others + count * block for count in STATE_BLOCKS]
    if found not in totals:
        fault = "cut short" if found < totals[-1] else "too long"
        raise file.error(
            len(file.lines),
            f"the table is {fault}: it ends after {found} numbers, but its header's "
            f"{num_temperatures} temperatures, {num_densities} densities and {num_groups} groups "
            f"need {totals[0]}, or {totals[1]} with the electron entropy",
        )
    temperatures = file.take_axis(num_temperatures, "the temperatures")
    ions = file.take_axis(num_densities, "the densities")
    file.next += found - others
    edges = file.take_axis(num_groups + 1, "the group edges", may_be_zero=True)
    rosseland, planck, _ = (
        file.take(num_groups * block, f"a {name} opacity").reshape(num_groups, num_densities, -1)
        for name in OPACITY_BLOCKS
    )
    return ions, temperatures, edges, rosseland, planck
