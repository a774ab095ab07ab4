"""What a sweep counts."""

from ...simd.lanes import Doubles, Ints
from ...simd.structs import Struct

# What a row of cells notes in a step. At LOWER and UPPER: the net energy that enters, and the
# current that arrives at an open side from within. Then its repairs.
ENTERED, ARRIVED, REPAIRS, BOOK_SIZE = 0, 2, 4, 5


class SweepBooks(Struct):
    """For one group along one axis."""

    by_row: Doubles
    ended: Ints  #: counts the threads that are done
    entered: Doubles  #: the ledger's sums for LOWER and UPPER
    repairs: Doubles
    metering: bool
    metered: Doubles  #: then, (row, face) gains the current of the moments' E
    has_gas: bool
    carried: Doubles  #: then, (row, E or flux, face) gains c dt / dx times what the face carries
    given: Doubles  #: and (1 + axis, cell) the flux that the lights lose, as in the collisions
    pitch: int

    def sizes(self) -> dict[str, int]:
        return {"entered": 2, "repairs": 1, "ended": 1}
