"""Where the energy of a run is, and where it came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Shape
from ..problem.boundaries import SIDES
from ..problem.model import Model


@dataclass(frozen=True)
class Ledger:
    """The energy balance of the whole domain: per area in a slab, and per length in 2D.

    Attributes:
        initial: what radiation and matter held at the start.
        radiation: the integral of E / c, with `reduced_c` if there is one.
        matter: the integral of e, and 0 without a material.
        source: what the external source has added, and a script's `step_source` or `before_step`.
        emitted: what the medium has emitted.
        net_absorbed: what it has absorbed less what it has emitted. In a thick medium those two are
            huge and nearly equal, so their difference is counted on its own.
        sides: what has come in through each side, less what has left.
        has_material: without one, what the medium absorbs and emits leaves and enters the balance.
        repairs: the number of realizability projections, which never change the energy.
        misplaced: what the radiation holds only because `reduced_c` slows it.
        groups: a ledger of the radiation alone for each frequency group, if there are groups.
        off_table: how often a cell lay outside an opacity table, and took its nearest edge.
        table_lookups: how often a cell has used a table: once in each step, if there is a material.
        unconverged: how often an inner iteration has ended before it met its tolerance.
        failed_probes: in how many steps an opacity could not be evaluated at the temperatures that
            the matter was heading for. Those steps used its value at their start.
        redistributed: the energy that implicit steps have moved to keep the balance exact.
        kinetic: the kinetic energy of a gas. `initial` and `sides` include it.
        mass: of the gas.
        momentum: the integral of rho v + F / c^2 along each axis, if there is a gas.
        initial_momentum: the same at the start.
        impulse: the momentum that has come through the sides, from point sources and from a script.
        gas_steps: the steps that the gas has taken.
    """

    initial: float
    radiation: float
    matter: float
    source: float
    emitted: float
    net_absorbed: float
    sides: dict[str, float]
    has_material: bool
    repairs: int
    misplaced: float = 0.0
    groups: tuple["Ledger", ...] = ()
    off_table: int = 0
    table_lookups: int = 0
    unconverged: int = 0
    failed_probes: int = 0
    redistributed: float = 0.0
    kinetic: float = 0.0
    mass: float = 0.0
    momentum: tuple[float, ...] = ()
    initial_momentum: tuple[float, ...] = ()
    impulse: tuple[float, ...] = ()
    gas_steps: int = 0
    #: The size of the momenta that gas and radiation could hold.
    momentum_scale: float = 0.0

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Ledger":
        """The inverse of `dataclasses.asdict`."""
        entries: dict[str, Any] = {
            **record,
            "groups": tuple(map(cls.from_record, record.get("groups", ()))),
            **{name: tuple(record.get(name, ())) for name in ("momentum", *Tally.MOMENTA)},
        }
        return cls(**entries)

    @property
    def absorbed(self) -> float:
        """What the medium has absorbed."""
        return self.emitted + self.net_absorbed

    @property
    def imbalance(self) -> float:
        """The energy that is not accounted for, relative to the largest entry.

        With a gas it is the momentum's relative imbalance, if that is larger.
        """
        lost = 0.0 if self.has_material else self.net_absorbed
        entries = [
            self.initial,
            self.source,
            *self.sides.values(),
            -lost,
            -self.radiation,
            -self.matter,
            -self.kinetic,
        ]
        parts = zip(self.momentum, self.initial_momentum, self.impulse, strict=True)
        missing = [(now - first - added) / self.momentum_scale for now, first, added in parts]
        return max([-sum(entries) / (max(map(abs, entries)) or 1.0), *missing], key=abs)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """For IPython and Jupyter."""
        printer.text(str(self))

    def __str__(self) -> str:
        rows = {
            "held at the start": self.initial,
            "from the source": self.source,
            "emitted": self.emitted,
            "absorbed": self.absorbed,
            **{f"in through {side}": energy for side, energy in self.sides.items()},
            "held by radiation": self.radiation,
            **({"held by matter": self.matter} if self.has_material else {}),
            **({"kinetic": self.kinetic} if self.momentum else {}),
            **{f"momentum along {x}": p for x, p in zip("xyz", self.momentum, strict=False)},
        }
        lines = [f"{name:<20}{value + 0.0:14.6g}" for name, value in rows.items()]
        return "\n".join([*lines, f"{'relative imbalance':<20}{self.imbalance + 0.0:14.1e}"])


class Tally:
    """One process's running sums for the ledger. Each is an array that a kernel can point to.

    The first axis of the ENERGIES and the sides has an entry for each group, and one for matter.
    """

    ENERGIES = ("initial", "held", "source", "emitted", "net_absorbed")
    COUNTS = (
        "repairs",
        "off_table",
        "table_lookups",
        "unconverged",
        "failed_probes",
        "redistributed",
        "gas_steps",
    )
    MOMENTA = ("initial_momentum", "impulse")

    def __init__(self, num_dim: int, num_groups: int = 1, **others: Shape) -> None:
        """`others` are further arrays that must go back with the sums if a step is undone."""
        shapes: dict[str, Shape] = dict.fromkeys(self.ENERGIES, (num_groups + 1,))
        shapes |= dict.fromkeys(self.COUNTS, (1,))
        shapes["sides"] = (num_groups + 1, num_dim, 2)
        shapes |= dict.fromkeys(self.MOMENTA, (num_dim,))
        self._entries = np.zeros(1, dtype=[(k, float, v) for k, v in (shapes | others).items()])

    def copy(self) -> "Tally":
        """With sums of its own."""
        other = Tally.__new__(Tally)
        other._entries = self._entries.copy()
        return other

    def __getitem__(self, name: str) -> Array:
        entry: Array = self._entries[name][0]
        return entry

    @property
    def values(self) -> Array:
        """All the sums in a row."""
        return self._entries.view(float)

    @property
    def sums(self) -> Array:
        """Those of `values` that grow over a run."""
        return self.values[
            : sum(self[name].size for name in (*self.ENERGIES, *self.COUNTS, "sides"))
        ]

    def restore(self, ledger: Ledger) -> None:
        """Go on from an earlier ledger."""
        for group, own in enumerate(ledger.groups or [ledger]):
            for name in ("initial", "source", "emitted", "net_absorbed"):
                self[name][group] = getattr(own, name)
            self["sides"][group].flat[:] = list(own.sides.values())
        for name in ("initial", "source"):
            self[name][-1] = getattr(ledger, name) - self[name][:-1].sum()
        for name in self.COUNTS:
            self[name][:] = getattr(ledger, name)
        for name in self.MOMENTA:
            self[name][:] = getattr(ledger, name) or 0.0

    def ledger(self, has_material: bool, model: Model) -> Ledger:
        """For sums that cover the whole domain."""

        def of(part: slice, **others: Any) -> Ledger:
            entries: dict[str, Any] = {
                name: float(self[name][part].sum()) for name in self.ENERGIES if name != "held"
            }
            radiation = float(self["held"][:-1][part].sum())
            sides = dict(zip(SIDES, self["sides"][part].sum(axis=0).ravel().tolist(), strict=False))
            misplaced = (1 - model.speed / model.c) * radiation
            return Ledger(**entries | others, radiation=radiation, sides=sides, misplaced=misplaced)

        groups = tuple(
            of(slice(g, g + 1), matter=0.0, has_material=False, repairs=0)
            for g in range(len(model.groups or ()))
        )
        counts: dict[str, Any] = {name: int(self[name][0]) for name in self.COUNTS}
        counts["redistributed"] = float(self["redistributed"][0])
        return of(
            slice(None),
            matter=float(self["held"][-1]),
            has_material=has_material,
            groups=groups,
            **counts,
        )
