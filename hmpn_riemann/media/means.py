"""The means of a user's opacity over each group, whichever way it was given."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from ..checks import InputError
from ..problem.cells import Cells
from ..problem.fields import Means, PerMass, checked_result, evaluate
from ..problem.groups import Groups
from ..problem.opacity_table import OpacityTable, TableOpacity
from ..problem.spectral import PerGroup, Spectral, Spectrum, refuse_spectral
from .log_table import PLANCK
from .spectrum_means import SpectrumMeans
from .table_means import TableMeans


class GroupMeans(Protocol):
    """An opacity laid on a box of cells."""

    varies: bool  #: with the temperature
    num_means: int  #: how many of PLANCK, ROSSELAND and EMISSION differ
    hides_scattering: bool  #: the Rosseland mean includes it

    def __call__(self, T: Array, mean: int, t: float) -> Sequence[Array] | Array:
        """One mean for each group. A uniform one may have no axes. The time is for messages."""


class ListedMeans:
    """A number, an array or a function of T, for each group or once for all."""

    num_means, hides_scattering = 1, False

    def __init__(
        self, name: str, field: Any, groups: Groups | None, cells: Cells, density: Array | None
    ) -> None:
        self._density = density if isinstance(field, PerMass) else None
        if isinstance(field, PerMass):
            if density is None:
                raise InputError(f"{name} is given as PerMass, which needs gas=Gas(...)")
            field = (
                partial(field.kappa, density) if callable(field.kappa) else np.array(field.kappa)
            )
        self._cells, self._count = cells, 1 if groups is None else len(groups)
        self._fields = [(name, field)]
        if groups is not None and isinstance(field, PerGroup):
            parts = field.parts(name, groups, 0.0)
            self._fields = [(f"{name} of group {g}", part) for g, part in enumerate(parts)]
        self.varies = any(callable(part) for _, part in self._fields)

    def __call__(self, T: Array, mean: int, t: float) -> list[Array]:
        if T.shape != self._cells.shape:
            T = np.broadcast_to(T, self._cells.shape)
        values = [self._value(name, field, T, t) for name, field in self._fields]
        if self._density is not None:
            return [self._density * values[0]]
        return values * (self._count // len(values))

    def _value(self, name: str, field: Any, T: Array, t: float) -> Array:
        if not callable(field):
            return evaluate(name, field, T, self._cells, t)
        result = field(T)
        # The usual result needs no closer look, which would cost more than a small grid's step.
        is_plain = type(result) is np.ndarray and result.shape == T.shape and result.dtype == float
        if is_plain and np.minimum.reduce(result, None) >= 0:
            return result
        return checked_result(name, field, result, self._cells, t)


class GivenMeans:
    """A user's `Means`."""

    num_means, hides_scattering = 2, True

    def __init__(self, name: str, field: Means, *place: Any) -> None:
        self._means = [
            ListedMeans(f"{name}'s {label} mean", each, *place)
            for label, each in [("Planck", field.planck), ("Rosseland", field.rosseland)]
        ]
        self.varies = any(each.varies for each in self._means)

    def __call__(self, T: Array, mean: int, t: float) -> list[Array]:
        return self._means[mean](T, PLANCK, t)


def means_of(
    name: str, field: Any, groups: Groups | None, cells: Cells, density: Array | None
) -> GroupMeans:
    """For `sigma_a` or `sigma_s` of a medium. `density` is a gas's, which keeps it up to date."""
    if isinstance(field, OpacityTable):
        if density is None:
            raise InputError(f"{name} is a table, which needs a gas or table.at_density(rho)")
        field = field.at_density(density)
    if density is not None and isinstance(field, TableOpacity):
        table = field.table.grey()
        return TableMeans(name, table.at_density(density), Groups(table.edges), cells)
    if isinstance(field, Means):
        return GivenMeans(name, field, groups, cells, density)
    if groups is None:
        refuse_spectral(name, field)
    elif isinstance(field, Spectrum):
        return SpectrumMeans(name, field, groups, cells)
    elif isinstance(field, TableOpacity):
        return TableMeans(name, field, groups, cells)
    elif isinstance(field, Spectral) and not isinstance(field, PerGroup):
        raise field.refusal(name)
    return ListedMeans(name, field, groups, cells, density)
