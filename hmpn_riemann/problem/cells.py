"""The cells that one process holds, and how a user's arrays are laid on them."""

from dataclasses import dataclass

from ..arrays import Array, Shape
from ..checks import InputError


@dataclass(frozen=True)
class Cells:
    """A box of cells within a grid. In a serial run it is the whole grid."""

    shape: Shape
    origin: Shape
    global_shape: Shape

    def take(self, name: str, array: Array, leading: int = 0) -> Array:
        """This box's part of an array over the whole grid, or over the box itself.

        `leading` axes come before the cells. An array with no other axes stays as it is.
        """
        shape = array.shape[leading:]
        if shape in ((), self.shape):
            return array
        if shape == self.global_shape:
            return array[(slice(None),) * leading + self.slices]
        expected = str(array.shape[:leading] + self.global_shape)
        if self.shape != self.global_shape:
            expected += f", or this rank's {array.shape[:leading] + self.shape}"
        raise InputError(f"{name} has the shape {array.shape}, but the cells need {expected}")

    @property
    def slices(self) -> tuple[slice, ...]:
        """The box within an array over the whole grid."""
        return tuple(slice(i, i + n) for i, n in zip(self.origin, self.shape, strict=True))

    def touches(self, axis: int, upper: bool) -> bool:
        """Whether the box reaches this end of the grid."""
        return self.origin[axis] == (self.global_shape[axis] - self.shape[axis]) * upper

    def side(self, axis: int) -> "Cells":
        """The cells along a side across this axis."""
        parts = (self.shape, self.origin, self.global_shape)
        return Cells(*(part[:axis] + part[axis + 1 :] for part in parts))
