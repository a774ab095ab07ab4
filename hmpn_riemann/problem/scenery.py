"""What a frame holds beside q and the medium, for its side fluxes and for rays through it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .boundaries import Boundary, Side
from .lights import Ray

KINDS = ("open", "mirror", "periodic", "infinite")
# The table of an inflow's intensity has the middles of equal steps in the two angles.
NUM_RINGS, NUM_AZIMUTHS = 32, 24
SURFACE_COLUMNS = 6
# Between these optical depths, what leaves a cell at a surface ceases to follow from its mean.
UNRESOLVED_SOURCE = (0.5, 2.0)


class SideState(NamedTuple):
    """One side, over all its faces."""

    kind: str  #: one of KINDS
    flux: Array  #: (incoming or outgoing, group, *faces), per time and area
    radiance: Array  #: (group, *faces): what comes in, without the beams
    pattern: Array | None = None  #: (ring, azimuth, and perhaps *faces): a factor of that


class Scenery(NamedTuple):
    """For the whole grid."""

    sides: Mapping[str, SideState]
    #: The lights, and then the beams among the inflows. Each has its strength, as (group, *faces).
    sources: tuple[tuple[Ray, Array], ...]
    phase: Array  #: the phase function's Legendre moments as they were given, from g_1 on
    #: A row for each face of a thick cell that is a surface. It has the group, the cell's flat
    #: index, the face's number in the order of the sides, its weight, the cell's optical depth,
    #: and the current that leaves the cell there.
    surfaces: Array


def kind_of(boundary: Boundary) -> str:
    """One of KINDS."""
    return KINDS[[boundary.is_open, boundary.mirrors, boundary.wraps, True].index(True)]


def pattern_directions(side: Side) -> Array:
    """(3, ring, azimuth). The azimuth turns from the next axis toward the one after it."""
    tilts, turns = ((np.arange(n) + 0.5) / n for n in (NUM_RINGS, NUM_AZIMUTHS))
    mu = np.cos(tilts * np.pi / 2)
    across = np.outer(np.sqrt(1 - mu**2), np.exp(2j * np.pi * turns))
    return np.roll([np.outer(side.inward * mu, turns**0), across.real, across.imag], side.axis, 0)
