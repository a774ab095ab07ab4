"""What the kernels sum for the gas during some steps of the radiation."""

import math

import numpy as np

from ...arrays import Shape
from ...simd.lanes import WIDTH


class Meters:
    """All in one array, so that a step that is undone can take them back.

    Attributes:
        carried: for each axis, c dt / dx times the fluxes of E and of F through its faces, as
            (1 + num_dim, *the other axes, face).
        given: (1 + num_dim, *cells): the E that has paid for work, and the F that the lights lost.
    """

    def __init__(self, shape: Shape) -> None:
        count = 1 + len(shape)
        layouts = [(n + 1, count, *shape[:d], *shape[d + 1 :]) for d, n in enumerate(shape)]
        layouts.append((*shape, count))
        ends = np.cumsum([math.prod(each) for each in layouts])
        self.values = np.zeros(ends[-1] + WIDTH)
        parts = zip(np.split(self.values, ends), layouts, strict=False)
        *faces, cells = (part.reshape(layout, order="F") for part, layout in parts)
        self.carried = [np.moveaxis(each, 0, -1) for each in faces]
        self.given = np.moveaxis(cells, -1, 0)
