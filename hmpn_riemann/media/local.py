"""A user's medium, laid on the cells of one process."""

from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array, Shape
from ..checks import InputError
from ..problem.cells import Cells
from ..problem.fields import evaluate
from ..problem.gas import Gas
from ..problem.material import Material
from ..problem.medium import Medium
from ..problem.model import MAX_DEGREE, Model
from ..problem.phase import delta_m, first_moments
from ..problem.schedule import Schedule
from .opacities import ABSORPTION, DIFFUSION, EMISSIVITY, SCATTERING, ByGroup, Opacities


def _check_anisotropy(shape: Shape, cells: Cells) -> None:
    """An array of g over the cells has no axis for the moments."""
    if shape in (cells.shape, cells.global_shape):
        message = (
            f"anisotropy has the shape {shape} of the cells, but its first axis is read as "
            "Legendre moments. For an array of g, give henyey_greenstein(g)"
        )
        if len(shape) > 1 or shape[0] > MAX_DEGREE:
            raise InputError(message)
        checks.warn(f"{message}. For moments, start with 1")


class LocalMedium:
    """A medium on a box of cells. Its arrays have the box's shape, or no axes if they are uniform.

    Attributes:
        phase: all the Legendre moments that were given, from g_1 on.
        peak: the part of the scattering that the delta-M scaling takes out.
        anisotropy: g_1 to g_N of the rest.
        sources: the external source of each group, as an array or a function of time.
    """

    def __init__(
        self, medium: Medium | None, cells: Cells, model: Model, gas: Gas | None = None
    ) -> None:
        if medium is not None and not isinstance(medium, Medium):
            raise InputError(f"medium must be a Medium, not {medium!r:.60}")
        medium, degree = medium or Medium(), model.degree
        self.cells, self._model = cells, model
        self.material = None if medium.material is None else medium.material.on(cells)
        self.given_temperature = T = cells.take("temperature", np.asarray(medium.temperature))
        self.gas, self._density = gas, np.zeros(())
        if gas is not None:
            self._density, *_, T = gas.on(cells, model.num_dim)
            self.material = Material.power_law(gas.specific_heat * self._density, 1)
            self.given_temperature = T
        _check_anisotropy(medium._given_shape, cells)
        given = np.atleast_1d(1.0 if medium.anisotropy is None else medium.anisotropy)
        self.phase = cells.take("anisotropy", given[1:], leading=1)
        self.peak, self.anisotropy = np.zeros(()), first_moments(self.phase, degree)
        if medium.delta_m:
            self.peak, self.anisotropy = delta_m(self.phase, degree)
        self._has_peak = medium.delta_m
        empty = None if self.material is None else self.material.is_empty
        density = None if gas is None else self._density
        self.opacities = Opacities(medium, model.groups, cells, T, empty, 1 - self.peak, density)
        self.sources = [
            each if callable(each) else cells.take("source", each)
            for each in model.by_group("source", medium.source)
        ]

    def follow_gas(self, state: Array, t: float) -> None:
        """Bring the heat capacity and the opacities to a density, a momentum and e."""
        assert self.gas is not None and self.material is not None
        self._density[...], self.material.scale[...] = state[0], self.gas.specific_heat * state[0]
        with np.errstate(all="ignore"):
            self.opacities.update(state[-1] / self.material.scale, self._density, t)

    def turning_opacity(self) -> Array:
        """Of grey radiation: that with which it diffuses."""
        absorbing, scattering = (self.opacities.cells[kind][0] for kind in (DIFFUSION, SCATTERING))
        return np.asarray(absorbing + np.minimum(scattering, 1e300) * (1 - self.anisotropy[0]))

    def emissions(self) -> list[Array]:
        """Without a material: the E with which each group would be in equilibrium."""
        model, T = self._model, self.given_temperature
        shares = [1.0] if model.groups is None else model.groups.planck(T)
        factors = self.opacities.cells.get(EMISSIVITY, [1.0] * len(shares))
        pairs = zip(shares, factors, strict=True)
        return [np.asarray(model.a * model.c * T**4 * share * factor) for share, factor in pairs]

    def temperature(self, q: Array) -> Array:
        """The temperature that goes with a solution, whose last row is e."""
        return self.given_temperature if self.material is None else self.material.temperature(q[-1])

    def schedule(self, group: int) -> Schedule:
        """A group's external source, for its means over steps."""
        return Schedule("source", self.sources[group], self.cells)

    def source(self, group: int, t: float) -> Array:
        """A group's external source at a time."""
        return evaluate("source", self.sources[group], t, self.cells, t)

    @staticmethod
    def _may_shine(source: Any) -> bool:
        """It is the same on every rank."""
        return callable(source) or bool(source.ndim or source)

    def fields(self, q: Array, t: float) -> dict[str, Array]:
        """All the arrays that describe the medium at one moment.

        With groups, the opacities without a group's number are Planck means over all of them.
        """
        if self.gas is not None:
            self.follow_gas(q[-2 - self._model.num_dim :], t)
        T, groups, opacities = self.temperature(q), self._model.groups, self.opacities
        names = {ABSORPTION: "sigma_a", SCATTERING: "sigma_s"}
        with np.errstate(all="ignore"):
            found = opacities.cells | opacities.at(T, opacities.varying, t)
        fields = {name: found[kind][0] for kind, name in names.items()}
        sources = [self.source(g, t) for g in range(len(self.sources))]
        fields["source"] = np.asarray(sum(sources))
        others: dict[str, ByGroup] = {}
        if groups is not None and any(map(self._may_shine, self.sources)):
            others["source"] = sources
        if opacities.has_rosseland:
            others["sigma_rosseland"] = found[DIFFUSION]
        if EMISSIVITY in found:
            others["emission_ratio"] = found[EMISSIVITY]
        for name, values in others.items():
            fields |= dict(zip(self._model.in_each_group([name]), values, strict=True))
        if self._has_peak:
            fields["forward_peak"] = self.peak
        fields["temperature"] = T
        fields |= {f"g_{n}": g for n, g in enumerate(self.anisotropy, 1) if g.ndim or g}
        if groups is not None:
            shares = groups.planck(T)
            for kind, name in names.items():
                pairs = zip(shares, found[kind], strict=True)
                fields[name] = np.asarray(sum(b * np.where(b > 0, each, 0.0) for b, each in pairs))
                fields |= {f"{name}[{g}]": each for g, each in enumerate(found[kind])}
        return fields
