"""Checks of what a user gives, with errors that name the argument and the first bad cell."""

import difflib
import inspect
import numbers
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .arrays import Array
from .ranks import end_run_on_uncaught_error


class InputError(ValueError):
    """An argument, or the result of a user's function, cannot be used."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        # Under MPI a bad cell belongs to one rank, and may be met before any solver exists.
        end_run_on_uncaught_error()


class InputWarning(UserWarning):
    """Input is ignored, or is read in a way that was probably not meant."""


def warn(message: str) -> None:
    """Issue an `InputWarning` from the line of the user's script that led here."""
    level, caller = 1, sys._getframe()
    inside = (f"{__package__}.", "contextlib")
    while caller.f_back and caller.f_globals.get("__name__", "").startswith(inside):
        level, caller = level + 1, caller.f_back
    warnings.warn(message, InputWarning, stacklevel=level)


def refuse_where(
    bad: Array, message: str, values: Array | None = None, origin: Sequence[int] = ()
) -> None:
    """Raise if any cell is bad. `origin` is the global index of this rank's first cell."""
    if not np.any(bad):
        return
    index = np.unravel_index(np.argmax(bad), np.shape(bad))
    if values is not None:
        message += f": it is {values[index]:g}"
    if index:
        cell = np.add(index, origin if len(origin) == len(index) else 0)
        message += f" in cell {tuple(cell.tolist())}" if len(cell) > 1 else f" in cell {cell[0]}"
    raise InputError(message)


def real_array(name: str, value: Any) -> Array:
    """The value as an array of doubles. It is not copied if it is one already."""
    if hasattr(value, "mask") and np.ma.is_masked(value):
        message = f"{name} is a masked array: use .filled() to give it a value"
        refuse_where(np.ma.getmaskarray(value), message)
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a real number or an array of them, not {value!r:.60}")
    return array.astype(float, copy=False)


def finite(name: str, value: Any) -> Array:
    """The value as an array with no NaN or infinity."""
    array = real_array(name, value)
    refuse_where(~np.isfinite(array), f"{name} must be finite", array)
    return array


def non_negative(
    name: str, value: Any, origin: Sequence[int] = (), *, allow_infinity: bool = False
) -> Array:
    """The value as an array with no NaN and nothing negative."""
    array = real_array(name, value)
    good = array >= 0 if allow_infinity else (array >= 0) & (array < np.inf)
    if not good.all():
        first = array.flat[np.argmin(good)]
        rule = "must not be negative" if first < 0 else "must be finite, and not NaN"
        refuse_where(~good, f"{name} {rule}", array, origin)
    return array


def number(name: str, value: Any, *, allow_zero: bool = False) -> float:
    """One finite number above zero, or from zero up."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
        if 0 < result < np.inf or (allow_zero and result == 0):
            return result
    rule = "a finite number that is not negative" if allow_zero else "a finite positive number"
    raise InputError(f"{name} must be {rule}, not {value!r}")


def fraction(name: str, value: Any) -> float:
    """One number from 0 to 1."""
    if (result := number(name, value, allow_zero=True)) > 1:
        raise InputError(f"{name} must be at most 1, not {value}")
    return result


def integer(name: str, value: Any, lowest: int, highest: int | None = None) -> int:
    """A whole number within limits."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
        if result.is_integer() and lowest <= result <= (np.inf if highest is None else highest):
            return int(result)
    limits = f"of at least {lowest}" if highest is None else f"from {lowest} to {highest}"
    raise InputError(f"{name} must be a whole number {limits}, not {value!r}")


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if isinstance(value, bool | np.bool_ | numbers.Integral) and value in (0, 1):
        return bool(value)
    raise InputError(f"{name} must be true or false, not {value!r}")


def arguments(name: str, function: Any, *wanted: str) -> None:
    """Raise if a function cannot be called with so many arguments."""
    try:
        inspect.signature(function).bind(*wanted)
    except TypeError:
        raise InputError(f"{name} must be a function f({', '.join(wanted)})") from None
    except ValueError:  # a built-in function does not tell
        pass


def unknown(kind: str, word: Any, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    known = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), known, n=1)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return InputError(f"unknown {kind} {word!r}: {hint}The choices are {', '.join(known)}")


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """One of a few words, in any case."""
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    raise unknown(name, value, choices)


def unit_vectors(name: str, value: Any, lengths: Sequence[int]) -> Array:
    """Vectors along the first axis, normalised. Their number of entries is one of `lengths`."""
    array = np.atleast_1d(finite(name, value))
    if len(array) not in lengths:
        expected = " or ".join(str(length) for length in sorted(set(lengths)))
        raise InputError(f"{name} must have {expected} entries, but has the shape {array.shape}")
    largest = np.abs(array).max(axis=0)
    refuse_where(largest == 0, f"{name} must not be zero")
    array = array / largest
    return array / np.linalg.norm(array, axis=0)
