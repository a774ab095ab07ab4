"""The settings of a sweep, its results, and the rows that hold a block of cells meanwhile.

Face i lies between the cells i and i + 1 of the block.
"""

from ...simd.lanes import Doubles, Rows, Spare
from ...simd.structs import Struct
from .. import NUM_GHOST
from ..spacing import Clock
from ..surfaces.surface_list import Surfaces
from .books import SweepBooks
from .hll import Faces
from .rays import LightRow

# The rows of `Block.alpha`: tanh(z/2) / (z/2) of each cell and face, and what switches a face from
# transport to diffusion.
OF_CELL, OF_FACE, SWITCH = range(3)


class Block(Struct):
    """The scratch of a sweep. The axes and the groups share one."""

    next_row: Spare  #: counts the rows, since Clawpack does not say which one it passes
    mass: Spare  #: of one light, along a whole row
    flow: Spare
    courant: Spare
    carried: Spare  #: its u
    current: Spare
    returned: Rows
    aux: Rows
    alpha: Rows
    nu: Rows  #: c dt / dx OF_CELL and OF_FACE
    stretch: Rows  #: the rows LEFT, BEHIND and AHEAD of the spacing
    scale: Rows  #: of each cell's LOWER and UPPER area
    area: Rows  #: the areas as they are used
    leftgoing: Rows  #: the sharper amdq and apdq
    rightgoing: Rows
    surface: Rows  #: how much of a surface each face is
    overdraft: Rows  #: the current through its LOWER and UPPER face that a cell's E is spared
    smooth: Rows  #: from 0 at a jump to 1
    limited: Rows  #: half the sum of the limited fluctuations, and its closure
    safe: Rows  #: the low-order flux of E
    correction: Rows  #: the second-order flux
    low: Rows  #: E and the flux after the low-order update
    peak: Rows  #: the larger of the old and the low-order E
    share: Rows  #: the part of the correction that each cell allows at its LOWER and UPPER face
    curvature: Rows  #: G q dx / r
    cell_angles: Rows  #: the closure of each cell, in a cylinder
    cell_columns: Rows
    vector: Rows  #: the argument and the result of a product with A, for one pack
    product: Rows
    change: Rows  #: two vectors for the turning of the rays along a radius
    ratio: Rows
    new: Rows


class Sweep(Struct):
    """One axis of one step."""

    faces: Faces
    surfaces: Surfaces
    block: Block
    books: SweepBooks
    second_order: bool
    clock: Clock
    is_short: bool  #: some cell's Courant number is below SWITCH_COURANT
    radial: bool  #: the axis is a radius
    lower_areas: Doubles  #: then, of each cell's faces, times dx over its volume
    upper_areas: Doubles
    end_volumes: Doubles  #: (row, LOWER or UPPER), over c. Zero where another rank goes on
    num_lights: int
    lights: LightRow  #: the first
    sweep_lights: int  #: the address of that entry, which only a run with lights compiles
    num_eqn: int
    backward: Doubles  #: not zero in a step whose sweeps go from the last axis to the first
    rows_across: int  #: the cells along the first of the other axes
    returned_row: int  #: of q, or 0: the part of what a cell absorbs that it re-emits

    def sizes(self) -> dict[str, int]:
        lines = self.surfaces.lines
        areas = (lines.length + 2 * NUM_GHOST) * self.radial
        ends = {"end_volumes": 2 * lines.count, "backward": 1}
        return {"lower_areas": areas, "upper_areas": areas, **ends}
