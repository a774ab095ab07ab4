"""A few explicit steps, which relax what is fast, and show the rates of what is slow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...kernels.grid import cell_array
from ..explicit.split import SplitScheme
from ..ledger import Tally

MEASURED = 2  # steps at the end of a burst, with the sweeps in both orders


@dataclass
class Rates:
    """Per time, at the end of a burst. The first axis of each array is the group."""

    radiation: Array  #: of E / c, with the lights
    taken: Array  #: by the medium
    currents: list[Array]  #: of the moments, at the faces along each axis
    books: Tally
    meters: Array


class Burst:
    """Points a scheme's kernels to arrays in which they count."""

    def __init__(self, scheme: SplitScheme) -> None:
        self._scheme, cells, count = scheme, scheme.subdomain.cells, len(scheme.bands)
        self._taken = cell_array(cells.shape, count)
        scheme.skins.books.update(taken=self._taken, taken_pitch=self._taken.strides[0] // 8)
        self._metered = [
            np.zeros((n + 1, *cells.side(axis).shape, count), order="F")
            for axis, n in enumerate(cells.shape)
        ]
        self._structs: list[Any] = []
        for group, band in enumerate(scheme.bands):
            for sweep, metered in zip(band.sweeps, self._metered, strict=True):
                sweep.books.metered = metered[..., group]
            for phase in scheme.phases:
                phase.structs[group].books.taken = self._taken[group]
            self._structs += [*band.sweeps, *(phase.structs[group] for phase in scheme.phases)]

    def __call__(
        self,
        q: Array,
        t: float,
        dt: float,
        count: int,
        order: int,
        parity: int,
        mean: Array | None = None,
    ) -> Rates:
        """Take q through an even number of steps, of which the first has this parity.

        With `mean`, the rates are measured over the second half, whose mean state it gains.
        """
        measured = MEASURED if mean is None else 2 * (count // 4)
        scheme, sums, duration = self._scheme, self._scheme.tally.sums, measured * dt
        for n in range(count - measured):
            scheme.step(q, t + n * dt, dt, order, (parity + n) % 2)
        # Sums that start at zero keep all the digits of the rates.
        before, saved, meters = q.copy("F"), sums.copy(), scheme.meters.copy()
        for array in (sums, *self._taken, *self._metered):
            array[...] = 0.0
        try:
            self._meter(True)
            for n in range(count - measured, count):
                scheme.step(q, t + n * dt, dt, order, (parity + n) % 2)
                if mean is not None and n % 2:
                    mean += q * (2 / measured)
        finally:
            self._meter(False)
        books = scheme.tally.copy()
        books.values[:] /= duration
        sums += saved
        path = scheme.model.speed * duration
        currents = [
            np.moveaxis(metered, (-1, 0), (0, 1 + axis)) / measured
            for axis, metered in enumerate(self._metered)
        ]
        change, taken = np.subtract(q, before, out=before), np.array(self._taken)
        if scheme.paces is not None:
            change /= scheme.paces
            taken /= scheme.paces[0]
        meters = (scheme.meters - meters) / duration
        return Rates(scheme.rows.group_energy(change) / path, taken / path, currents, books, meters)

    def _meter(self, on: bool) -> None:
        for struct in self._structs:
            struct.books.metering = on
        self._scheme.skins.books.metering = on
