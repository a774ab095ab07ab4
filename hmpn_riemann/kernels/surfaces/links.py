"""What a skin and the sweeps tell each other, for each group: one record of doubles.

Both sides speak in partial currents. The net current into the wall is PASSING (J - GLOW), where J
is the current that arrives.
"""

# From the skin, before the sweeps. REFLECTING is the part of J that it has lately sent back, and
# RESERVE the current that the matter and the lights can pay for, beside the cell's own radiation.
PASSING, GLOW, REFLECTING, RESERVE = range(4)
NUM_OFFERED = 4
# From the sweeps. ARRIVING is J, or UNUSED. DIRECT is the current of the lights, and SLANT that
# times their cosine. NET is the current that has gone in, and OWED the E that the cell has sent out
# of its reserve.
ARRIVING, DIRECT, SLANT, NET, OWED = range(4, 9)
NUM_KEPT, LINK_SIZE = 4, 9  # a skin keeps the first four of those
UNUSED = -1.0
