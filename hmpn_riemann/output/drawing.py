"""Draw a frame on Matplotlib axes. A field is a line in 1D, an image in 2D and a slice in 3D."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from .. import checks
from ..arrays import Array
from .frames import Frame, Reference, reference_fields

DECADES = 7  # that a log scale shows
ARROWS = 24  # along the longer side
NEGATIVE = "cyan"  # the colour of a negative value, which lies outside the colour map
ROUNDING = 1e-12  # of the largest value. A smaller negative one is drawn as zero


def _centre(frame: Frame) -> Array:
    return (np.array(frame.lower) + frame.upper) / 2


def axis_name(frame: Frame, axis: int) -> str:
    """Such as x or r."""
    return frame.model.coordinates.axis_names[axis]


def _log_limits(values: Array) -> tuple[float, float]:
    top = values.max() if values.max() > 0 else 1.0
    return float(np.clip(values.min(), top / 10**DECADES, top / 10)), float(top)


def draw_field(
    axes: Any,
    frame: Frame,
    name: str = "E",
    log: bool = False,
    arrows: bool = False,
    across: str = "z",
    at: float | None = None,
    limits: tuple[float, float] | None = None,
) -> None:
    """In 3D, the slice lies `across` an axis, `at` a coordinate or through the centre."""
    if frame.model.num_dim == 1:
        draw_lineout(axes, frame, name=name, log=log)
        return
    plane, cut, title = [0, 1], [slice(None)] * frame.model.num_dim, name
    if frame.model.num_dim == 3:
        normal, point = "xyz".index(checks.choice("across", across, list("xyz"))), _centre(frame)
        point[normal] = point[normal] if at is None else at
        cut[normal] = frame.cell_at(point)[normal]  # type: ignore[call-overload]
        plane, title = (
            [d for d in range(3) if d != normal],
            f"{name} at {across} = {point[normal]:g}",
        )
    values = frame.field(name)[tuple(cut)]
    negative = values < -ROUNDING * np.abs(values).max()
    if log:
        norm: Normalize = LogNorm(*(limits or _log_limits(values)))
        values = np.maximum(values, norm.vmin or 0.0)
    else:
        norm = Normalize(*(limits or ((None, None) if values.any() else (0, 1))))
    extent = [corner[d] for d in plane for corner in (frame.lower, frame.upper)]
    layout = {"origin": "lower", "extent": extent, "interpolation": "nearest"}
    image = axes.imshow(values.T, cmap="inferno", norm=norm, **layout)
    if name == "E" and negative.any():
        marks = np.ma.masked_array(np.ones(values.shape), ~negative)
        axes.imshow(marks.T, cmap=ListedColormap([NEGATIVE]), **layout)
        title += f" ({NEGATIVE}: negative)"
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    if arrows:
        stride = max(max(values.shape) // ARROWS, 1)
        some = (slice(stride // 2, None, stride),) * 2
        x, y = (frame.centers[d][tuple(cut)][some] for d in plane)
        energy = frame.energy[tuple(cut)][some]
        lit = np.ma.masked_less_equal(energy, _log_limits(frame.energy)[0] * (1 - ROUNDING))
        u, v = (frame.flux[d][tuple(cut)][some] / lit for d in plane)
        axes.quiver(x, y, u, v, color="w", edgecolor="k", linewidth=0.3, scale=ARROWS, pivot="mid")
        title += " and flux / E"
    axes.set(xlabel=axis_name(frame, plane[0]), ylabel=axis_name(frame, plane[1]))
    axes.set_title(f"{frame.model.name}: {title}, t = {frame.t:.4g}")


def along_line(
    frame: Frame, values: Array, start: ArrayLike | None = None, end: ArrayLike | None = None
) -> tuple[Array, Array, int]:
    """Sample cell values on a line, by default along x through the centre.

    Returns the coordinate that changes most along the line, the samples, and that axis.
    """
    ends = np.array([_centre(frame)] * 2)
    ends[:, 0] = frame.lower[0], frame.upper[0]
    for row, given in zip(ends, (start, end), strict=True):
        if given is not None:
            frame.cell_at(given)
            row[:] = given
    delta = (np.array(frame.upper) - frame.lower) / frame.num_cells
    axis = int(np.argmax(np.abs(ends[1] - ends[0])))
    count = max(round(np.abs((ends[1] - ends[0]) / delta).max()), 1)
    points = ends[0] + np.outer(np.arange(count) + 0.5, ends[1] - ends[0]) / count
    index = (points - frame.lower) / delta - 0.5
    return points[:, axis], map_coordinates(values, index.T, order=1, mode="nearest"), axis


def draw_lineout(
    axes: Any,
    frame: Frame,
    reference: Reference | None = None,
    name: str = "E",
    log: bool = False,
    start: ArrayLike | None = None,
    end: ArrayLike | None = None,
) -> None:
    """A field between two points, with the reference dashed where that is known."""
    x, samples, axis = along_line(frame, frame.field(name), start, end)
    axes.plot(x, samples, label=frame.model.name)
    if (truth := reference_fields(reference, frame).get(name)) is not None:
        axes.plot(x, along_line(frame, truth, start, end)[1], "k--", lw=1, label="reference")
    if log:
        low, high = _log_limits(samples)
        axes.set(ylim=(low / 2, 2 * high), yscale="log")
    axes.set(xlabel=axis_name(frame, axis), ylabel=name, title=f"{name}, t = {frame.t:.4g}")
    axes.legend()


def draw_angles(axes: Any, frame: Frame, point: ArrayLike) -> None:
    """The closure's intensity at a point, over the directions in the x-y plane."""
    degrees = np.linspace(-180, 180, 721)
    directions = [np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0 * degrees]
    axes.axhline(0, color="0.7", lw=0.8)
    axes.plot(degrees, frame.intensity(directions, point))
    place = ", ".join(f"{p:g}" for p in np.atleast_1d(point))
    axes.set(xlim=(-180, 180), xticks=range(-180, 181, 90), ylabel="I")
    axes.set_xlabel(f"angle to the {axis_name(frame, 0)} axis, in degrees")
    axes.set_title(f"{frame.model.name}: intensity at ({place}), t = {frame.t:.4g}")
