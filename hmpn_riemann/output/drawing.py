"""Draw a frame on Matplotlib axes. A field is a line in 1D, an image in 2D and a slice in 3D."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from .. import checks
from ..arrays import Array
from ..checks import InputError
from .frames import Frame, Reference, reference_fields

DECADES = 7  # that a log scale shows
ARROWS = 24  # along the longer side
SLENDER = 5  # a domain with a larger ratio of its sides is not drawn to scale
STRETCHED = 50  # from this ratio of the widths on, an axis has a log scale
NEGATIVE = "cyan"  # the colour of a negative value, which lies outside the colour map
ROUNDING = 1e-12  # of the largest value. A smaller negative one is drawn as zero


def new_axes() -> Any:
    """In a figure of pyplot, which a notebook then shows."""
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def _when(frame: Frame) -> str:
    return "steady" if frame.steady else f"t = {frame.t:.4g}"


def _centre(frame: Frame) -> Array:
    return (np.array(frame.lower) + frame.upper) / 2


def axis_name(frame: Frame, axis: int) -> str:
    """Such as x or r."""
    return frame.model.coordinates.axis_names[axis]


def _log_limits(values: Array) -> tuple[float, float]:
    top = values.max() if values.max() > 0 else 1.0
    return float(np.clip(values.min(), top / 10**DECADES, top / 10)), float(top)


def _scale_axis(set_scale: Any, edges: Array) -> bool:
    """Give an axis a log scale if its cells grow over decades. Returns whether it has one."""
    widths = np.diff(edges)
    if widths.max() < STRETCHED * widths.min() or edges[0] < 0 or widths.argmin() > widths.argmax():
        return False
    if edges[0] > 0:
        set_scale("log")
    else:
        set_scale("symlog", linthresh=10 ** np.ceil(np.log10(edges[1])), linscale=0.5)
    return True


def _colorbar(axes: Any, picture: Any, **options: Any) -> None:
    axes.figure.colorbar(picture, cax=axes.inset_axes((1.03, 0, 0.04, 1)), **options)


def _paint(axes: Any, frame: Frame, plane: list[int], values: Array, **colours: Any) -> Any:
    """Values over the cells of a plane, to scale unless that would leave a thin strip."""
    x, y = (frame.edges[d] for d in plane)
    to_scale = 1 / SLENDER <= np.ptp(y) / np.ptp(x) <= SLENDER
    if frame.grading is None:
        layout = {
            "origin": "lower",
            "extent": [x[0], x[-1], y[0], y[-1]],
            "interpolation": "nearest",
        }
        return axes.imshow(values.T, aspect="equal" if to_scale else "auto", **layout, **colours)
    mesh = axes.pcolormesh(x, y, values.T, **colours)
    if not any([_scale_axis(axes.set_xscale, x), _scale_axis(axes.set_yscale, y)]) and to_scale:
        axes.set_aspect("equal")
    return mesh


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
        plane = [d for d in range(3) if d != normal]
        title = f"{name} at {across} = {point[normal]:g}"
    values = frame.field(name)[tuple(cut)]
    negative = values < -ROUNDING * np.abs(values).max()
    if log:
        norm: Normalize = LogNorm(*(limits or _log_limits(values)))
        values = np.maximum(values, norm.vmin or 0.0)
    else:
        norm = Normalize(*(limits or ((None, None) if values.any() else (0, 1))))
    image = _paint(axes, frame, plane, values, cmap="inferno", norm=norm)
    if name == "E" and negative.any():
        marks = np.ma.masked_array(np.ones(values.shape), ~negative)
        _paint(axes, frame, plane, marks, cmap=ListedColormap([NEGATIVE]))
        title += f" ({NEGATIVE}: negative)"
    _colorbar(axes, image)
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
    axes.set_title(f"{frame.model.name}: {title}, {_when(frame)}")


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
    axis = int(np.argmax(np.abs(ends[1] - ends[0])))

    def place(d: int, x: Array) -> Array:
        return np.interp(x, frame.edges[d], np.arange(len(frame.edges[d])))

    # The samples are evenly spaced in the numbers of the cells along that axis.
    count = max(*(round(np.ptp(place(d, x))) for d, x in enumerate(ends.T)), 1)
    first, last = place(axis, ends[:, axis])
    numbers = first + (np.arange(count) + 0.5) * (last - first) / count
    along = np.interp(numbers, np.arange(len(frame.edges[axis])), frame.edges[axis]) - ends[0, axis]
    points = ends[0] + np.outer(along / ((ends[1] - ends[0])[axis] or 1.0), ends[1] - ends[0])
    index = np.transpose([place(d, x) - 0.5 for d, x in enumerate(points.T)])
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
    _scale_axis(axes.set_xscale, frame.edges[axis])
    axes.set(xlabel=axis_name(frame, axis), ylabel=name, title=f"{name}, {_when(frame)}")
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
    axes.set_title(f"{frame.model.name}: intensity at ({place}), {_when(frame)}")


def _drawn_edges(edges: Array) -> Array:
    """On a log scale, a group without an end is drawn as wide as the one beside it."""
    drawn, finite = edges.copy(), edges[(edges > 0) & (edges < np.inf)]
    ratios = finite[1:] / finite[:-1] if len(finite) > 1 else [10.0]
    if drawn[0] == 0:
        drawn[0] = finite[0] / ratios[0] if len(finite) else 0.1
    if drawn[-1] == np.inf:
        drawn[-1] = drawn[-2] * ratios[-1]
    return drawn


def draw_spectrum(
    axes: Any, frame: Frame, point: ArrayLike | None = None, side: str | None = None
) -> None:
    """E at a point beside a black body, or what leaves through a side beside what enters."""
    if (groups := frame.model.groups) is None:
        raise InputError("a spectrum needs a model with groups")
    values = frame.spectrum(point, side)
    if point is None:
        name, place, label = "current", f"through {side}", "leaving"
        other, other_label = frame.group_currents[str(side).lower()][0], "entering"
    else:
        T = frame.temperature[frame.cell_at(point)]
        name, place, label = (
            "E",
            f"at ({', '.join(f'{p:g}' for p in np.atleast_1d(point))})",
            frame.model.name,
        )
        other = frame.model.split(frame.model.blackbody(T))[:, 0]
        other_label = f"black body at the matter's T = {T:.3g}"
    if groups.edges is None:
        edges, widths = np.arange(len(groups) + 1) - 0.5, np.ones(len(groups))
        axes.set(xlabel="group", ylabel=name, xticks=range(0, len(groups), 1 + len(groups) // 12))
    else:
        edges = _drawn_edges(groups.edges)
        widths = np.diff(np.log(edges))
        low, high = _log_limits(np.append(values / widths, (other / widths).max()))
        axes.set(xscale="log", xlabel="photon energy $\\nu$", ylabel=f"{name} per $\\ln \\nu$")
        axes.set(ylim=(low / 2, 2 * high), yscale="log")
    axes.stairs(values / widths, edges, baseline=None, lw=1.8, label=label)
    if other.any():
        axes.stairs(other / widths, edges, baseline=None, color="k", ls="--", label=other_label)
    axes.set_title(f"spectrum {place}, {_when(frame)}")
    axes.legend()


def draw_side_flux(axes: Any, frame: Frame, side: str) -> None:
    """Both fluxes along a side. In 3D it is a map of the outgoing one."""
    incoming, outgoing = frame.side_flux(side)
    plane = [d for d in range(frame.model.num_dim) if d != "xyz".index(side.lower()[0])]
    if len(plane) == 2:
        picture = _paint(axes, frame, plane, outgoing, cmap="inferno")
        _colorbar(axes, picture, label="outgoing")
        axes.set(xlabel=axis_name(frame, plane[0]), ylabel=axis_name(frame, plane[1]))
    elif plane:
        for label, flux in {"outgoing": outgoing, "incoming": incoming}.items():
            axes.stairs(flux, frame.edges[plane[0]], baseline=None, lw=1.8, label=label)
        _scale_axis(axes.set_xscale, frame.edges[plane[0]])
        axes.set(xlabel=axis_name(frame, plane[0]), ylabel="energy per time and area")
        axes.legend()
    else:
        axes.bar(["outgoing", "incoming"], [outgoing, incoming])
    axes.set_title(f"flux at {side}, {_when(frame)}")


def draw_image(
    axes: Any,
    frame: Frame,
    direction: ArrayLike,
    pixels: int = 256,
    log: bool = False,
    extent: ArrayLike | None = None,
) -> None:
    """What a distant observer sees."""
    radiance, ends = frame.image(direction, pixels, extent=extent)
    norm = LogNorm(*_log_limits(radiance), clip=True) if log else Normalize(0, radiance.max() or 1)
    width, height = np.diff(ends)[::2]
    aspect = "equal" if width / SLENDER <= height <= SLENDER * width else "auto"
    picture = axes.imshow(
        np.maximum(radiance, norm.vmin or 0.0),
        "inferno",
        norm,
        aspect=aspect,
        origin="lower",
        extent=ends,
    )
    _colorbar(axes, picture)
    toward = ", ".join(f"{x:.2g}" for x in np.ravel(direction))
    axes.set_title(f"radiance toward ({toward}), {_when(frame)}")
