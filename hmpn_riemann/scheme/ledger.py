"""Where the energy of a run is, and where it came from."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Shape
from ..problem.boundaries import SIDES


@dataclass(frozen=True)
class Ledger:
    """Energies over the whole domain: per area in a slab, and per length in 2D.

    Attributes:
        initial: what radiation and matter held at the start.
        radiation: the integral of E / c, with `reduced_c` if there is one.
        matter: the integral of e, and 0 without a material.
        source: what the external source has added, and a script's `step_source` or `before_step`.
        emitted: what the medium has emitted.
        net_absorbed: what it has absorbed less what it has emitted. In a thick medium those two are
            huge and nearly equal, so their difference is counted on its own.
        sides: what has come in through each side, less what has left.
        has_material: without one, what the medium absorbs and emits leaves and enters the books.
        repairs: how often a cell was returned to the physical states. That never changes energy.
        misplaced: what the radiation holds only because `reduced_c` slows it.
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

    @property
    def absorbed(self) -> float:
        """What the medium has absorbed."""
        return self.emitted + self.net_absorbed

    @property
    def imbalance(self) -> float:
        """The energy that is not accounted for, relative to the largest entry."""
        lost = 0.0 if self.has_material else self.net_absorbed
        entries = [
            self.initial,
            self.source,
            *self.sides.values(),
            -lost,
            -self.radiation,
            -self.matter,
        ]
        return -sum(entries) / (max(map(abs, entries)) or 1.0)

    def __str__(self) -> str:
        rows = {
            "held at the start": self.initial,
            "from the source": self.source,
            "emitted": self.emitted,
            "absorbed": self.absorbed,
            **{f"in through {side}": energy for side, energy in self.sides.items()},
            "held by radiation": self.radiation,
            **({"held by matter": self.matter} if self.has_material else {}),
        }
        lines = [f"{name:<20}{value + 0.0:14.6g}" for name, value in rows.items()]
        return "\n".join([*lines, f"{'relative imbalance':<20}{self.imbalance + 0.0:14.1e}"])


class Tally:
    """One process's running sums for the ledger. Each is an array that a kernel can point to."""

    SUMS = ("initial", "radiation", "matter", "source", "emitted", "net_absorbed", "repairs")

    def __init__(self, num_dim: int, **others: Shape) -> None:
        """`others` are further arrays that must go back with the sums if a step is undone."""
        shapes = dict.fromkeys(self.SUMS, (1,)) | dict.fromkeys(
            ["sides", "last_sides"], (num_dim, 2)
        )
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
        return self.values[: sum(self[name].size for name in (*self.SUMS, "sides"))]

    def restore(self, ledger: Ledger) -> None:
        """Go on from an earlier ledger."""
        for name in self.SUMS:
            self[name][:] = getattr(ledger, name)
        self["sides"].flat[:] = list(ledger.sides.values())

    def ledger(self, has_material: bool, slowing: float = 1.0) -> Ledger:
        """For sums that cover the whole domain. `slowing` is reduced_c / c."""
        entries = {name: self[name].item() for name in self.SUMS}
        entries["repairs"] = int(entries["repairs"])
        entries["misplaced"] = (1 - slowing) * entries["radiation"]
        sides = dict(zip(SIDES, self["sides"].ravel().tolist(), strict=False))
        return Ledger(**entries, sides=sides, has_material=has_material)
