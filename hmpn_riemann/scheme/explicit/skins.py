"""The skins of a process: which faces have one, their states, and their step."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.surfaces import links, skin
from ...kernels.surfaces.settlement import SETTLE_SKINS, Settlement
from ...media.local import LocalMedium
from ...media.opacities import EMISSIVITY
from ...problem.rows import RowLayout
from ...simd.lanes import WIDTH
from ...simd.structs import new_rows
from ..ledger import Tally
from ..skin_states import SkinStates
from ..subdomain import Subdomain
from .band import Band
from .skin_medium import SkinCells

FOR_EVER = 1e30  # cells that radiation crosses in a steady skin's step
SUBSTEPS = (
    4  # in which the skins follow an implicit step, since each moves a heat front by a subcell
)
LARGEST_AREA = 3.0  # of a face, times the width of its cell over its volume: at a sphere's centre


class Skins:
    """All ranks call each member together.

    Attributes:
        is_steady: whether each step takes the skins straight to their steady state.
    """

    def __init__(
        self,
        rows: RowLayout,
        subdomain: Subdomain,
        medium: LocalMedium,
        bands: Sequence[Band],
        tally: Tally,
    ) -> None:
        self._rows, self._subdomain, self._medium, self._bands = rows, subdomain, medium, bands
        model, self._failed, self.is_steady = rows.model, tally["failed_probes"], False
        self._faces = SkinStates.none(rows).faces
        #: For each axis, (lower or upper face, cell): the number of its link plus 1, or 0.
        self._numbers = [subdomain.padded(2) for _ in range(model.num_dim)]
        self._optics = [each for band in bands for each in band.optics.axes]
        self._wanted = np.zeros(1)
        for optics in self._optics:
            optics.surfaces.update(numbers=self._numbers[optics.axis].array, wanted=self._wanted)
            self._wanted[0] += len(optics.thick_halves())
        self.struct = skin.Skins(num_groups=model.num_groups, num_eqn=rows.count, c=model.speed)
        self.struct.update(group_rows=model.basis.size, matter=bands[0].padded.array, part=1.0)
        self.struct.most_paid = 1 / (2 * model.num_dim * LARGEST_AREA)
        self.books = Settlement(skins=self.struct, emitted=tally["emitted"])
        self.books.net_absorbed = tally["net_absorbed"]
        self._sources: list[Array] | None = None
        self._exchanges: list[Callable[[], None]] = []
        self._leapt, self._waits, self._count, self._is_paced = 0.0, False, 0, False
        self._follows_emissivity = medium.opacities.varies(EMISSIVITY)
        self._add_wanted()

    def _add_wanted(self) -> None:
        """Give a skin to each thick half that the optics have found without one."""
        subdomain, shape = self._subdomain, self._numbers[0].array.shape[1:]
        if not subdomain.total(self._wanted)[0]:
            return
        faces = [self._faces]
        for optics in self._optics:
            cell, end = optics.thick_halves().T
            index = np.transpose(np.unravel_index(cell, shape, order="F")) - NUM_GHOST
            is_own = ((index >= 0) & (index < subdomain.cells.shape)).all(axis=1)
            whole = index + subdomain.cells.origin
            faces.append(np.column_stack([np.full(len(end), optics.axis), end, whole])[is_own])
        self._faces, self._wanted[0] = np.unique(np.vstack(faces), axis=0), 0
        self._count = len(self._faces)
        self._lay_out()

    def _lay_out(self) -> None:
        subdomain, count, struct = self._subdomain, self._count, self.struct
        axis, end, *cell = self._faces.T
        index = tuple(i - origin for i, origin in zip(cell, subdomain.cells.origin, strict=True))
        foreign: list[tuple[Array, ...]] = []
        for d, numbers in enumerate(self._numbers):
            own = np.flatnonzero(axis == d)
            numbers.inner[(end[own], *(i[own] for i in index))] = 1 + own
            foreign.append(self._fill_ghosts(d, count + sum(len(each[0]) for each in foreign)))
        struct.num_links = count + sum(len(each[0]) for each in foreign)
        struct.links = np.zeros((len(self._bands), struct.num_links + 1, links.LINK_SIZE))
        struct.num_links += 1
        for band, own in zip(self._bands, struct.links, strict=True):
            for optics in band.optics.axes:
                optics.surfaces.links = own
        self._exchanges = [
            self._exchange(d, ghosts) for d, ghosts in enumerate(foreign) if subdomain.is_split(d)
        ]
        if not count:
            return
        padded, grid = self._bands[0].padded.array, subdomain.grid
        place = (self._rows.band.matter, *(i + NUM_GHOST for i in index))
        struct.matter_place = np.ravel_multi_index(place, padded.shape, order="F")
        struct.cell = np.ravel_multi_index(index, subdomain.cells.shape, order="F")
        shape = subdomain.cells.shape
        self._volume, self._pace, *widths = (
            np.broadcast_to(each, shape)[index]
            for each in (grid.volume, grid.finest / grid.narrowest, *grid.widths)
        )
        width, *spare = (
            np.pad(each, (0, WIDTH), "edge") for each in (np.choose(axis, widths), *index)
        )
        self._cells = SkinCells(self._rows.model, self._medium, tuple(spare), width, self._failed)
        self.set_pacing(self._is_paced)
        if self._sources is not None:
            self._cells.set_sources(self._sources)
        struct.update(count=count, pitch=count + WIDTH, medium=self._cells.struct)
        if not isinstance(struct.work, np.ndarray):
            struct.work = new_rows(len(self._bands) * skin.WORK_ROWS)
            struct.shared = new_rows(skin.SHARED_ROWS + links.NUM_OFFERED)
        struct.old = struct.new = SkinStates.none(self._rows).on(self._faces).values
        self._advance, self._settle = (
            subdomain.team.stage(skin.ADVANCE_SKINS, [struct], count // WIDTH),
            SETTLE_SKINS.bound(self.books),
        )

    def _fill_ghosts(self, axis: int, first: int) -> tuple[Array, ...]:
        """Skins of other ranks get links from `first` on. Returns their places in the layers."""
        subdomain, numbers = self._subdomain, self._numbers[axis]
        subdomain.ghost_filler(numbers, axis, image=np.array([1, 0]))()
        layers = numbers.layers[axis]
        is_foreign = np.zeros(layers.shape, bool)
        ghosts = slice(NUM_GHOST), slice(-NUM_GHOST, None)
        for kind, part in zip(subdomain.ends(axis), ghosts, strict=True):
            if kind is None or kind.wraps:
                is_foreign[part] = (layers[part] > 0) & subdomain.is_split(axis)
            elif not kind.mirrors:
                layers[part] = 0.0
        layers[is_foreign] = 1 + first + np.arange(is_foreign.sum())
        return np.nonzero(is_foreign)

    def _exchange(self, axis: int, ghosts: tuple[Array, ...]) -> Callable[[], None]:
        """A function that fetches the offers of other ranks' skins along an axis."""
        numbers, carrier = (
            self._numbers[axis].layers[axis],
            self._subdomain.padded(2 * links.NUM_OFFERED),
        )
        own = np.nonzero((numbers > 0) & (numbers <= self._count))
        rows = np.arange(links.NUM_OFFERED)[:, None]
        sent, received = (
            (i, links.NUM_OFFERED * end + rows, *rest) for i, end, *rest in (own, ghosts)
        )
        mine, theirs = (numbers[places].astype(int) - 1 for places in (own, ghosts))

        def exchange() -> None:
            for records in self.struct.links:
                carrier.layers[axis][sent] = records[mine, rows]
                carrier.exchange()
                records[theirs, rows] = carrier.layers[axis][received]

        return exchange

    def follow_medium(self) -> None:
        """After a gas has moved, and its surfaces have been found."""
        self._add_wanted()
        if self._count:
            self._cells.follow_medium()

    def set_pacing(self, is_paced: bool) -> None:
        """Whether each cell takes a step of its own."""
        self._is_paced = is_paced
        if self._count:
            pace, medium = self._pace if is_paced else np.ones(self._count), self._cells.struct
            self.books.volume = self._volume / pace
            medium.crossing = medium.width / np.pad(pace, (0, WIDTH), "edge")

    def set_sources(self, sources: list[Array]) -> None:
        """Of each group in the coming step, if any is a function of time."""
        self._sources = sources
        if self._count:
            self._cells.set_sources(sources)

    def fall_behind(self, path: float) -> None:
        """After an implicit step of this c dt. The skins follow once they know what now arrives."""
        self._leapt, self._waits = path, path > 0

    def open(self, states: SkinStates, q: Array, path: float) -> SkinStates:
        """Bring the skins up to q, and fill the links for sweeps of this c dt."""
        if self._medium.opacities.varying:
            self._add_wanted()
        if self._count:
            if self._follows_emissivity:
                self._cells.follow_emissivity()
            if self.struct.q is not q:
                self.struct.q = q
            if self.is_steady:
                states = self._step(states, path, FOR_EVER * self._subdomain.grid.extent)
            elif self._leapt and not self._waits:
                for left in range(SUBSTEPS, 0, -1):
                    states = self._step(states, path, (self._leapt + 2 * path) / SUBSTEPS, 1 / left)
            else:
                states = self._step(states, path, 0.0 if self._waits else path)
        self._leapt, self._waits = self._leapt * self._waits, False
        for exchange in self._exchanges:
            exchange()
        return states

    def _step(
        self, states: SkinStates, path: float, behind: float, part: float = 1.0
    ) -> SkinStates:
        if states.faces is not self._faces:
            states = states.on(self._faces)
        struct, values = self.struct, np.empty(states.values.shape)
        struct.old, struct.new = states.values, values
        settings = path, behind, part, self.is_steady
        if (struct.path, struct.behind, struct.part, struct.is_steady) != settings:
            struct.path, struct.behind, struct.part, struct.is_steady = settings
        self._advance()
        if self._cells.extend():
            self._advance()
        return SkinStates(self._faces, values)

    def close(self) -> None:
        """After the sweeps. It completes the states that `open` has returned."""
        if self._count:
            self._settle()

    def try_step(self, states: SkinStates, q: Array, path: float) -> None:
        """Fill the links as for a step of this c dt, and keep nothing."""
        if self._count:
            self.struct.q = q
            self._step(states, path, 0.0)
        for exchange in self._exchanges:
            exchange()
