"""A medium laid on a box of cells, for a model with groups."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..problem.cells import Cells
from ..problem.fields import evaluate
from ..problem.groups import Groups
from ..problem.medium import LocalMedium, Medium, checked_medium
from ..problem.model import Model
from ..problem.opacity_table import TableOpacity
from ..problem.spectral import PerGroup, Spectral, Spectrum, refuse_spectral
from .log_table import PLANCK, ROSSELAND
from .spectrum_means import SpectrumMeans
from .table_means import TableMeans


class ListedMeans:
    """An opacity that is given for each group, or once for all."""

    has_two_means = False

    def __init__(self, name: str, field: Any, groups: Groups, cells: Cells) -> None:
        self._fields = field.parts(name, groups, 0.0) if isinstance(field, Spectral) else [field]
        self._names = (
            [f"{name} of group {g}" for g in range(len(groups))]
            if isinstance(field, PerGroup)
            else [name]
        )
        self._cells, self._count, self.varies = cells, len(groups), any(map(callable, self._fields))

    def each(self, T: Array, t: float) -> list[Array]:
        """For each group. Those that are uniform have no axes."""
        T = np.broadcast_to(T, self._cells.shape)
        pairs = zip(self._names, self._fields, strict=True)
        values = [evaluate(name, field, T, self._cells, t) for name, field in pairs]
        return values * (self._count // len(values))

    def __call__(self, T: Array, mean: int, t: float) -> Array:
        """As (group, *cells)."""
        return np.array([np.broadcast_to(value, self._cells.shape) for value in self.each(T, t)])


def _means_of(name: str, field: Any, groups: Groups, cells: Cells) -> Any:
    kinds = {Spectrum: SpectrumMeans, TableOpacity: TableMeans}
    return kinds.get(type(field), ListedMeans)(name, field, groups, cells)


class GroupedMedium(LocalMedium):
    """Its `bands` are grey media, one for each group. Its own grey members are not used."""

    def __init__(self, medium: Medium, cells: Cells, model: Model) -> None:
        super().__init__(replace(medium, sigma_a=0, sigma_s=0, source=0), cells, model.degree)
        assert model.groups is not None
        self.groups, T = model.groups, self.given_temperature
        absorbing, scattering = (
            _means_of(name, getattr(medium, name), self.groups, cells)
            for name in ("sigma_a", "sigma_s")
        )
        self._means = {"sigma_a": (absorbing, PLANCK), "sigma_s": (scattering, ROSSELAND)}
        if absorbing.has_two_means:
            self._means["rosseland"], self.transport = (absorbing, ROSSELAND), "rosseland"
        self.has_table = any(isinstance(each, TableMeans) for each in (absorbing, scattering))
        fields = {
            "source": [
                each if callable(each) else cells.take("source", each)
                for each in model.by_group("source", medium.source)
            ]
        }
        for name, (means, mean) in self._means.items():
            if means.varies and self.material is not None:
                fields[name] = [partial(self._of_group, name, g) for g in range(len(self.groups))]
            else:
                fields[name] = list(
                    means.each(T, 0.0) if isinstance(means, ListedMeans) else means(T, mean, 0.0)
                )
        self.opacity_varies = any(callable(fields[name][0]) for name in self._means)
        self.source_varies = any(map(callable, fields["source"]))
        self._bands = []
        for g, share in enumerate(self.groups.planck(T if self.material is None else 0.0)):
            band = LocalMedium.__new__(LocalMedium)
            vars(band).update(vars(self), share=share)
            band._fields = {name: values[g] for name, values in fields.items()}
            band.source_varies = callable(fields["source"][g])
            self._bands.append(band)

    @property
    def bands(self) -> list[LocalMedium]:
        return self._bands

    def _of_group(self, name: str, group: int, temperature: Array) -> Array:
        return np.asarray(self.by_group(name, temperature, 0.0)[group])

    def depends_on_temperature(self, name: str) -> bool:
        return self._bands[0].depends_on_temperature(name)

    def by_group(self, name: str, temperature: Array, t: float) -> Array:
        means, mean = self._means[name]
        return np.asarray(means(temperature, mean, t))

    def count_off_table(self, temperature: Array) -> tuple[int, int]:
        tables = {means for means, _ in self._means.values() if isinstance(means, TableMeans)}
        return sum(each.count_outside(temperature) for each in tables), len(tables) * math.prod(
            self.cells.shape
        )

    def fields(self, q: Array, t: float) -> dict[str, Array]:
        """The opacities without a group's number are Planck's means over all the groups."""
        fields = super().fields(q, t)
        temperature = np.broadcast_to(fields["temperature"], self.cells.shape)
        shares = self.groups.planck(temperature)
        for name in ("sigma_a", "sigma_s"):
            values = self.by_group(name, temperature, t)
            fields[name] = (shares * np.where(shares > 0, values, 0.0)).sum(axis=0)
            fields |= {f"{name}[{g}]": each for g, each in enumerate(values)}
        fields["source"] = np.asarray(sum(band.source(t) for band in self._bands))
        return fields


def local_medium(medium: Medium | None, cells: Cells, model: Model) -> LocalMedium:
    """A user's medium on a box of cells."""
    medium = checked_medium(medium)
    if model.groups is not None:
        return GroupedMedium(medium, cells, model)
    for name in ("sigma_a", "sigma_s", "source"):
        refuse_spectral(name, getattr(medium, name))
    return LocalMedium(medium, cells, model.degree)
