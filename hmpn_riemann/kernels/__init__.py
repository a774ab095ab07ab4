"""The compiled row sweep, boundary flux and collision step.

The kernels are written for one cell, on values that hold a pack of neighbouring cells (`lanes`).
They know no model: degree and dimension come in as tables, so one compilation serves all.
"""

NUM_GHOST = 3  # cells beyond each end of a row, which the sweep needs
