"""One leap: the measured rates, carried over a long time through the model of diffusion.

It is Alexander's two-stage, L-stable method of second order, with one matrix for both stages.
"""

import numpy as np

from ..arrays import Array
from .burst import Rates
from .diffusion import Change, Diffusion
from .split import SplitScheme

GAMMA = 1 - 0.5**0.5
LARGEST_MISMATCH = 1e-3  # of the energy, that the solves and the clipping may leave to put back


class Leap:
    """From the state to which `diffusion` was fitted. All ranks call each member together."""

    def __init__(
        self, scheme: SplitScheme, diffusion: Diffusion, rates: Rates, added: Array, length: float
    ) -> None:
        """`added` is the source's mean over the leap, less the source in the rates."""
        self._scheme, self._diffusion, self._rates = scheme, diffusion, rates
        self._added, self.length, speed = added, length, scheme.model.speed
        rate = 1 / (GAMMA * length)
        self._solve, carried = diffusion.solver(rate, rate), (1 - GAMMA) / GAMMA * rate
        r, r_e = rates.radiation + added, rates.taken.sum(axis=0)
        first = self._solve(r, r_e)
        self.change = self._solve(r + carried / speed * first.energy, r_e + carried * first.matter)
        self._mean = Change(
            *((1 - GAMMA) * a + GAMMA * b for a, b in zip(first, self.change, strict=True))
        )
        self._end_rates = (
            (rate * self.change.energy - carried * first.energy) / speed,
            rate * self.change.matter - carried * first.matter,
        )

    def defect(self, later: Rates) -> Change:
        """The error, from the rates that were found after the leap and those that it expected.

        The source has gained about twice its mean gain by then.
        """
        radiation, matter = self._end_rates
        return self._solve(
            later.radiation - radiation - self._added, later.taken.sum(axis=0) - matter
        )

    def apply(self, q: Array) -> bool:
        """Change q and the books. Returns whether the energy could be kept."""
        scheme, diffusion, tally, length = (
            self._scheme,
            self._diffusion,
            self._scheme.tally,
            self.length,
        )
        volume, rows = scheme.subdomain.volume, scheme.rows
        gain = self._rates.books.copy()
        gain["source"][:] += np.sum(self._added * volume)
        gain["sides"][:] += diffusion.side_rates(self._mean.energy)[0]
        if not rows.has_material:
            gain["net_absorbed"][:] += np.sum(diffusion.opacity * self._mean.energy * volume)
        for name in ("initial", "repairs"):
            gain[name][:] = 0.0
        # Each entry is an energy per volume.
        fields = [(rows.by_group(q)[:, 0], 1 / scheme.model.speed)] + [
            (q[-1], 1.0)
        ] * rows.has_material
        before = [field.copy() for field, _ in fields]
        diffusion.shift_moments(q, self.change.energy)
        if rows.has_material:
            q[-1] = np.maximum(q[-1] + self.change.matter, 0.0)
        lost = 0.0 if rows.has_material else gain["net_absorbed"].sum()
        wanted = length * (gain["source"].sum() + gain["sides"].sum() - lost)
        changes = [field - old for (field, _), old in zip(fields, before, strict=True)]
        # What is missing goes mostly where the leap has changed things.
        shares = [
            np.minimum(np.abs(change), np.abs(field)) + LARGEST_MISMATCH * np.abs(field)
            for change, (field, _) in zip(changes, fields, strict=True)
        ]
        found, room, held = (
            sum(
                unit * np.sum(each * volume) for each, (_, unit) in zip(arrays, fields, strict=True)
            )
            for arrays in (changes, shares, [np.abs(field) for field, _ in fields])
        )
        missing, room, held = scheme.subdomain.total(np.array([wanted - found, room, held]))
        if not abs(missing) <= min(LARGEST_MISMATCH * held, room / 2):
            return False
        for (field, _), share in zip(fields, shares, strict=True):
            field += share * (missing / (room or 1.0))
        if rows.has_material:
            gain["net_absorbed"][:] = np.sum((q[-1] - before[1]) * volume) / length
        tally.sums[:] += length * gain.sums
        scheme.age_surroundings(length)
        return True
