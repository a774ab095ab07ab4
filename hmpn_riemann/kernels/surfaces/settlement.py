"""After the sweeps: each skin notes what has arrived, and the matter pays for what it emitted.

A hot skin on a cold cell emits far more than the cell's mean radiation holds.
"""

from ...simd.compiler import Entry
from ...simd.lanes import Doubles, advance
from ...simd.structs import Struct
from . import links
from .skin import GROUP_ROWS, LAST_ARRIVING, LAST_DIRECT, SUBCELLS, SURE_DIRECT, Skins


class Settlement(Struct):
    """The books of the skins."""

    skins: Skins
    volume: Doubles  #: of each skin's cell
    emitted: Doubles  #: the ledger's entries for each group
    net_absorbed: Doubles
    metering: bool
    taken: Doubles  #: then, (group, cell) loses the E that the medium has paid
    taken_pitch: int


def settle_skins(books: Settlement) -> None:
    """From the links."""
    skins = books.skins
    for g in range(skins.num_groups):
        state = advance(skins.new, (SUBCELLS + g * GROUP_ROWS) * skins.pitch)
        for skin in range(skins.count):
            link = advance(skins.links, (g * skins.num_links + skin) * links.LINK_SIZE)
            earlier = state[LAST_DIRECT * skins.pitch + skin]
            state[SURE_DIRECT * skins.pitch + skin] = min(earlier, link[links.DIRECT])
            for k in range(links.NUM_KEPT):
                state[(LAST_ARRIVING + k) * skins.pitch + skin] = link[links.ARRIVING + k]
            owed = link[links.OWED]
            if owed > 0.0:
                books.emitted[g] += books.volume[skin] * owed / skins.c
                books.net_absorbed[g] -= books.volume[skin] * owed / skins.c
                if skins.medium.has_matter:
                    place = skins.matter_place[skin]
                    skins.matter[place] = max(skins.matter[place] - owed / skins.c, 0.0)
                if books.metering:
                    books.taken[g * books.taken_pitch + skins.cell[skin]] -= owed


SETTLE_SKINS = Entry(settle_skins, Settlement)
