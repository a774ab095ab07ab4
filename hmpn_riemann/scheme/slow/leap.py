"""One leap: the measured rates, carried over a long time through the model of diffusion.

It is Alexander's two-stage, L-stable method of second order, with one matrix for both stages.
"""

import numpy as np

from ...arrays import Array
from ..explicit.split import SplitScheme
from ..ledger import Tally
from .burst import Rates
from .diffusion import Change, Diffusion
from .forcing import Drive

GAMMA = 1 - 0.5**0.5
LARGEST_MISMATCH = 1e-3  # of the energy, that the solves and the clipping may leave to put back
FLOWS, ROUNDING = ("source", "sides", "net_absorbed"), 2e-14
HARMLESS = 1e-8  # of the energy. Less rounding than this is put back with the rest
FAINT = 1e-16  # of the energy: a group this faint stops no leap


class Leap:
    """From the state to which `diffusion` was fitted. All ranks call each member together."""

    def __init__(
        self, scheme: SplitScheme, diffusion: Diffusion, rates: Rates, drive: Drive, length: float
    ) -> None:
        self._scheme, self._diffusion, self._rates = scheme, diffusion, rates
        self._drive, self.length, speed = drive, length, scheme.model.speed
        rate = 1 / (GAMMA * length)
        self._solve, carried = diffusion.solver(rate, rate), (1 - GAMMA) / GAMMA * rate
        # The second stage has the drive at the end, and the two together have its mean.
        r, r_e = rates.radiation + drive.end, rates.taken.sum(axis=0)
        first = self._solve(r + (drive.mean - drive.end) / (1 - GAMMA), r_e)
        self.change = self._solve(r + carried / speed * first.energy, r_e + carried * first.matter)
        self._mean = Change(
            *((1 - GAMMA) * a + GAMMA * b for a, b in zip(first, self.change, strict=True))
        )
        self._end_rates = (
            (rate * self.change.energy - carried * first.energy) / speed,
            rate * self.change.matter - carried * first.matter,
        )

    def defect(self, later: Rates) -> Change:
        """The error, from the rates that were found after the leap and those that it expected."""
        radiation, matter = self._end_rates
        return self._solve(later.radiation - radiation, later.taken.sum(axis=0) - matter)

    def apply(self, q: Array) -> bool:
        """Change q and the books. Returns whether the energy could be kept."""
        scheme, length, gain = self._scheme, self.length, self._gains()
        rows, before = scheme.rows, self._energies(q)
        self._diffusion.shift_moments(q, self.change.energy)
        if rows.has_material:
            q[rows.matter] = np.maximum(q[rows.matter] + self.change.matter, 0.0)
        after = self._energies(q)
        entered = gain["source"] + gain["sides"].sum(axis=(1, 2))
        wanted = length * (entered if rows.has_material else entered - gain["net_absorbed"])
        # What is missing goes mostly where the leap has changed things.
        shares = np.minimum(np.abs(after - before), np.abs(after)) + LARGEST_MISMATCH * np.abs(
            after
        )
        # Rates are known only to the rounding of all that flows.
        flowing = length * sum(
            np.abs(gain[name]).reshape(len(after), -1).sum(axis=1) for name in FLOWS
        )
        sums = np.array(
            [
                wanted - self._sums(after - before),
                self._sums(shares),
                self._sums(np.abs(after)),
                flowing,
            ]
        )
        sums = scheme.subdomain.total(sums.ravel()).reshape(sums.shape)
        # Without a material, each group keeps its own energy.
        missing, room, held, flowing = (
            sums.sum(axis=1, keepdims=True) if rows.has_material else sums
        )
        noise = ROUNDING * flowing * (ROUNDING * flowing > HARMLESS * held)
        missing = missing - np.clip(missing, -noise, noise)
        if not (
            np.abs(missing) <= np.minimum(LARGEST_MISMATCH * held, room / 2) + FAINT * held.sum()
        ).all():
            return False
        part = np.clip(missing / np.where(room > 0, room, 1.0), -0.5, 0.5)
        after += shares * part.reshape(-1, *[1] * scheme.model.num_dim)
        rows.by_group(q)[:, 0] = after[:-1] * scheme.model.speed
        if rows.has_material:
            q[rows.matter] = after[-1]
            gain["net_absorbed"][:-1] = (entered - self._sums(after - before) / length)[:-1]
        scheme.tally.sums[:] += length * gain.sums
        scheme.tally["redistributed"][0] += np.abs(missing).sum() * scheme.subdomain.is_root
        scheme.meter_leap(length * self._rates.meters, length * self._mean.energy)
        scheme.age_surroundings(length)
        scheme.skins.fall_behind(scheme.model.speed * length)
        return True

    def _gains(self) -> Tally:
        """The mean rates of the books."""
        gain, diffusion, energy = self._rates.books.copy(), self._diffusion, self._mean.energy
        gain["source"][:-1] += self._sums(self._drive.source)
        gain["sides"][:-1] += diffusion.side_rates(energy) + self._drive.sides
        gain["net_absorbed"][:-1] += self._sums(diffusion.opacity * energy)
        for name in ("initial", *Tally.COUNTS):
            gain[name][:] = 0.0
        return gain

    def _energies(self, q: Array) -> Array:
        """Per volume: of each group's moments, and then of the matter."""
        rows = self._scheme.rows
        return np.concatenate(
            [rows.by_group(q)[:, 0] / rows.model.speed, q[rows.matter :] * rows.has_material]
        )

    def _sums(self, values: Array) -> Array:
        return np.asarray(
            (values * self._scheme.subdomain.grid.volume).reshape(len(values), -1).sum(axis=1)
        )
