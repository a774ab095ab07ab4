"""The settings of the collisions, and the rows that hold one pack of cells during them."""

from ...simd.compiler import kernel
from ...simd.elementary import exp, log, polynomial
from ...simd.lanes import Doubles, Ints, Lanes, Rows, any_lane, larger, splat, where
from ...simd.sparse import Sparse
from ...simd.structs import Struct
from ..grid import CellValues
from ..moments.model_tables import Scratch, Tables
from ..thermal.matter import MatterLaws
from ..transport.rays import LightRow

BEFORE, AFTER, WHOLE = range(3)  # a half step before or after the sweeps, or a step without them
SOURCE_SUM, EMITTED_SUM, TAKEN_SUM, REPAIR_SUM, NUM_SUMS = range(5)
PIECE = 128  # cells of a row that are summed together, whichever thread has them
# The rows of `Pack.work`. First the depths of this phase, and the cells' weight in the sums.
ABSORPTION, SCATTERING, SHIFTED, VOLUME = range(4)
# What E is and gets, what the lights give to it and to the matter, and exp(-SHIFTED) and 1 less it.
OLD, ADDED, SCATTERED, DIRECT, KEPT, DECAY = range(4, 10)
# Without emission, the E that would be left and that the matter would get.
LEFT, ABSORBED = range(10, 12)
PACE, NUM_WORK_ROWS = 12, 13
LEAD_SERIES, SERIES_LIMIT = (1 / 90720, -1 / 1440, 1 / 12), 0.5
LEAST_AFTER = 1e-6  # of its depth, so that rounding leaves that half something


class Strides(Struct):
    """Where the cells of an array of q lie, in doubles."""

    first: Doubles
    num_rows: int
    step_y: int
    step_z: int
    is_shared: bool  #: the array holds other groups too, and `first` is this group's E
    lights: int  #: then, from there to this group's lights
    matter: int  #: and to e


class MediumFields(Struct):
    """The medium, as one group sees it."""

    sigma_a: CellValues
    has_rosseland: bool
    rosseland: CellValues  #: then, the sigma_a with which radiation diffuses
    sigma_s: CellValues
    emission: CellValues  #: a c T^4, without a material
    emissivity: CellValues  #: with a material, if the groups have an emission mean
    volume: CellValues  #: the weight of each cell in the sums
    pace: CellValues  #: each cell's step over the shortest, if each takes its own
    anisotropic: bool
    anisotropy: CellValues  #: g_1 to g_N
    matter: MatterLaws
    materials: CellValues  #: the rows of MatterLaws.cell


class CollisionBooks(Struct):
    """What the collisions count."""

    by_piece: Doubles  #: (piece, sum)
    ended: Ints  #: counts the threads that are done
    added: Doubles  #: the ledger's entries: from the source
    emitted: Doubles
    net_absorbed: Doubles
    repairs: Doubles
    faults: Doubles  #: the cells that are not finite
    calls: Doubles  #: the calls that have ended
    metering: bool
    taken: Doubles  #: then, each cell gains the E that the medium has taken

    def sizes(self) -> dict[str, int]:
        return dict.fromkeys(["added", "emitted", "net_absorbed", "repairs", "faults", "calls"], 1)


class Motion(Struct):
    """Of a gas, as seen from the frame in which the radiation is stepped."""

    slip: CellValues  #: its velocity over c, with a part for each axis
    streaming: Sparse  #: the first of one for each axis: multiplies the moments by the direction
    #: (1 + axis, cell) gains the E that has paid for work, and then the flux that the lights lose.
    given: Doubles
    pitch: int
    drift: Rows  #: what the moments relax toward


class Pack(Struct):
    """The scratch for one pack of cells of one group."""

    scratch: Scratch
    q: Rows
    work: Rows
    turned: Rows  #: the moments of what the lights have scattered, before the phase function
    near: Rows  #: a light's THINNING, SHARE and LIGHT_PACE
    pending: Rows  #: the sums, lane by lane


class Collisions(Struct):
    """One collision step of one group over a grid."""

    tables: Tables
    medium: MediumFields
    books: CollisionBooks
    pack: Pack
    slack: float
    num_eqn: int
    nx: int
    ny: int
    nz: int
    first_cell: int  #: in the fields
    pitch: int  #: from one row to the next, in the fields
    origin: Strides
    target: Strides
    phase: int
    c: float
    path: float  #: c times the length of this step, which is half a time step unless it is WHOLE
    is_paced: bool
    source: CellValues
    other_source: CellValues  #: in the other half of the time step
    filter: Doubles  #: each degree's damping over this step
    has_gas: bool
    motion: Motion
    has_matter: bool
    matter_row: int
    returned_row: int  #: of q with ghost cells, or 0. BEFORE leaves `returned` there
    spectrum_row: int  #: likewise, the row for the group's share of the emission
    diffuses: bool  #: absorption is thick enough for that to matter within a step
    num_lights: int
    lights: LightRow  #: the first

    def sizes(self) -> dict[str, int]:
        return {"filter": self.tables.degree + 1}


@kernel
def lead_of(phase: int, depth: Lanes) -> Lanes:
    """By what part this phase absorbs more than its own `depth`.

    What the sweeps bring comes evenly over the step, so (1 - exp(-z)) / z of it should be left at
    the end. The half AFTER them absorbs just that much, and the half BEFORE makes up the rest.
    """
    if phase == WHOLE:
        return splat(0.0)
    z = 2.0 * depth
    lead = z * polynomial(LEAD_SERIES, z * z)
    if any_lane(z > SERIES_LIMIT):
        after = larger(-log((1.0 - exp(-z)) / z), LEAST_AFTER * depth)
        lead = where(z > SERIES_LIMIT, 1.0 - after / depth, lead)
    return lead if phase == BEFORE else -lead
