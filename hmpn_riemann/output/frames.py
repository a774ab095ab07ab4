"""Frames: PyClaw's HDF5 files, with the model, the names of the rows, the medium and the ledger.

docs/output.md gives the format. This module reads and writes it without importing PyClaw.
"""

import errno
import inspect
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import h5py
import numpy as np
from numpy.typing import ArrayLike

from .. import checks, compat
from ..arrays import Array, Shape, l1_error
from ..checks import InputError
from ..problem.boundaries import SIDES, Side
from ..problem.currents import Currents, GroupCurrents, edge_currents
from ..problem.grid import Grading, Grid
from ..problem.groups import Groups
from ..problem.lights import Ray
from ..problem.model import Model
from ..problem.rows import RowLayout
from ..problem.scenery import Scenery
from ..scheme.ledger import Ledger
from .draft import Draft
from .scenery import read_scenery

if TYPE_CHECKING:
    from ..observe.distant import Image
    from ..observe.tracer import Tracer

FORMAT_VERSION = 4
PREFIX = "claw"
PATCH = "patch1"
HARMONICS = "real, Schmidt semi-normalised, no Condon-Shortley phase; pole z, or x in 1D"
DERIVED = {"E": "energy", "direct": "direct", "radiation_temperature": "radiation_temperature"}
MOST_NAMES = 4000
# From a file system without locks. 524 is the ENOTSUPP that Linux lets through from NFS.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)

Folder = str | os.PathLike[str]


class DamagedFrame(InputError):
    """A frame's file cannot be read in full."""


@dataclass(frozen=True, eq=False)
class Header:
    """What a frame says about itself."""

    model: Model
    t: float
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    num_cells: Shape
    ledger: Ledger
    parameters: Mapping[str, Any]  #: of the problem, as the script recorded them
    start: float  #: the time at which the run began
    group_currents: GroupCurrents  #: for each side, (incoming or outgoing, group) in the last step
    surroundings: Mapping[str, Array]  #: the state beyond each `Infinite` side across a radius
    lights: tuple[Ray, ...]  #: the side and direction of each beam, or None and a position
    steady: bool  #: `run_to_steady` found this state, or one that it comes from
    grading: Grading = field(default=None, kw_only=True)  #: the edges, on a graded grid

    @property
    def currents(self) -> Currents:
        """For each side, the energy per time (incoming, outgoing) during the last step."""
        return {k: (float(v[0].sum()), float(v[1].sum())) for k, v in self.group_currents.items()}

    @property
    def rows(self) -> RowLayout:
        """Which rows of q hold which field."""
        return RowLayout(
            self.model, self.ledger.has_material, self.lights, bool(self.ledger.momentum)
        )

    @property
    def row_names(self) -> tuple[str, ...]:
        """The name of each row of q."""
        return self.rows.names

    @property
    def edges(self) -> list[Array]:
        """The cell edges along each axis."""
        return self._grid.edges

    @property
    def volumes(self) -> Array:
        """The volume of each cell, which is per length in 2D and per area in a slab."""
        return np.broadcast_to(self._grid.volume, self.num_cells)

    @property
    def _grid(self) -> Grid:
        return Grid.whole(
            self.num_cells, self.lower, self.upper, self.model.coordinates, self.grading
        )

    @property
    def centers(self) -> list[Array]:
        """The coordinates of the cell centres, each with the shape of the grid."""
        return list(np.meshgrid(*self._grid.middles, indexing="ij"))

    def cell_at(self, point: ArrayLike) -> Shape:
        """The index of the cell that holds a point."""
        x = np.atleast_1d(np.asarray(point, dtype=float))
        if x.shape != (len(self.lower),) or not ((x >= self.lower) & (x <= self.upper)).all():
            raise InputError(
                f"point = {point!r} does not lie between {self.lower} and {self.upper}"
            )
        return tuple(int(np.searchsorted(e[1:-1], p)) for e, p in zip(self.edges, x, strict=True))


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Frame(Header):
    """A solution at one time, with all that is needed to understand it."""

    q: Array
    medium: Mapping[str, Array]  #: sigma_a, sigma_s, source, temperature, g_l
    scenery: Scenery | None = field(default=None, kw_only=True)  #: the boundaries, for rays

    def __init__(self, *arguments: Any, **named: Any) -> None:
        later = {f.name: named.pop(f.name, f.default) for f in fields(self) if f.kw_only}
        values = compat.frame_fields(arguments, named)
        if values is None:
            kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
            signature = inspect.Signature(
                [inspect.Parameter(f.name, kind) for f in fields(self) if not f.kw_only]
            )
            values = signature.bind(*arguments, **named).arguments
        vars(self).update(values, **later)

    @property
    def moments(self) -> Array:
        """q without the uncollided flux and the material energy."""
        return self.q[self.rows.moments]

    @property
    def energy(self) -> Array:
        """E, the integral of I, with the uncollided flux."""
        return self.rows.energy(self.q)

    @property
    def group_energy(self) -> Array:
        """E of each group, with the uncollided flux, as (num_groups, *num_cells)."""
        return self.rows.group_energy(self.q)

    def spectrum(
        self,
        point: ArrayLike | None = None,
        side: str | None = None,
        direction: ArrayLike | None = None,
    ) -> Array:
        """For each group: E at a point, or the energy per time that leaves through a side.

        With a direction, it is 4 pi times the energy per time and steradian that leaves that way.
        """
        if sum(each is not None for each in (point, side, direction)) != 1:
            raise InputError("a spectrum needs either a point or a side, or else a direction")
        if direction is not None:
            from ..observe.distant import spectrum

            return spectrum(self._tracer("spectrum(direction=...)"), direction)
        if point is None:
            return np.asarray(
                self.group_currents[checks.choice("side", side, list(self.currents))][1]
            )
        return np.moveaxis(self.group_energy, 0, -1)[self.cell_at(point)]

    @property
    def direct(self) -> Array:
        """The uncollided part of E, from the beams and point sources."""
        return self.rows.direct(self.q)

    @property
    def flux(self) -> Array:
        """The integral of Omega I, as (num_dim, *num_cells)."""
        return self.rows.flux(self.q, self.centers)

    @property
    def pressure(self) -> Array:
        """E times the Eddington tensor, as (3, 3, *num_cells)."""
        return self.rows.pressure(self.q, self.centers)

    @property
    def temperature(self) -> Array:
        """The temperature of the medium."""
        return self.medium["temperature"]

    def _gas(self) -> Array:
        if not self.rows.has_gas:
            raise InputError("this frame has no density or velocity: its run had no gas")
        return self.q[self.rows.gas]

    @property
    def density(self) -> Array:
        """Of the gas."""
        return np.asarray(self._gas()[0])

    @property
    def velocity(self) -> Array:
        """Of the gas, as (num_dim, *num_cells)."""
        return np.asarray(self._gas()[1:-1] / self.density)

    @property
    def radiation_temperature(self) -> Array:
        """(E / (a c))^(1/4), and 0 where P_N's E is negative."""
        return (np.maximum(self.energy, 0.0) / (self.model.a * self.model.c)) ** 0.25

    def field(self, name: str) -> Array:
        """A row of q, an array of the medium, or one of DERIVED. E and the flux are totals."""
        if name in DERIVED:
            return np.asarray(getattr(self, DERIVED[name]))
        if name in (names := self.model.basis.names)[1 : 1 + self.model.num_dim]:
            return np.asarray(self.flux[names.index(name) - 1])
        if name in names:
            return np.asarray(self.rows.by_group(self.q)[:, names.index(name)].sum(axis=0))
        arrays = {**self.medium, **dict(zip(self.row_names, self.q, strict=True))}
        if self.rows.has_gas:
            arrays |= {f"velocity_{x}": v for x, v in zip("xyz", self.velocity, strict=False)}
        if name not in arrays:
            raise checks.unknown("field", name, {**arrays, **DERIVED})
        return arrays[name]

    def error(self, truth: ArrayLike, name: str = "E") -> float:
        """The relative L1 error of a field. Each cell counts by the product of its widths."""
        return l1_error(self.field(name), np.asarray(truth), self._grid.weights)

    def intensity(self, directions: ArrayLike, point: ArrayLike | None = None) -> Array:
        """The closure's intensity in directions (3, ...), in every cell or at one point.

        The uncollided flux is not in it, since that consists of delta functions.
        """
        cell: Any = () if point is None else self.cell_at(point)
        return self.model.intensity(self.moments[(slice(None), *cell)], directions)

    def _scenery_for(self, member: str) -> Scenery:
        if self.scenery is None:
            raise InputError(
                f"{member} needs the boundaries and their fluxes, which frames before format 4 do "
                "not hold: resume the run, and take one more frame"
            )
        return self.scenery

    def _tracer(self, member: str) -> "Tracer":
        from ..observe.tracer import Tracer

        self._scenery_for(member)
        return Tracer(self)

    def side_flux(self, side: str, by_group: bool = False) -> tuple[Array, Array]:
        """(incoming, outgoing): the energy per time and area at each face of a side.

        They include the beams and point sources. At a wall, `outgoing` is the incident flux.
        """
        sides = self._scenery_for("side_flux").sides
        incoming, outgoing = sides[checks.choice("side", side, list(sides))].flux
        return _summed(incoming, by_group), _summed(outgoing, by_group)

    def radiance(self, directions: ArrayLike, point: ArrayLike, by_group: bool = False) -> Array:
        """The intensity in directions (3, ...) at a point, from an integral along rays.

        Several points (num_dim, ...) give further axes. The uncollided flux is not in it.
        """
        from ..observe.local import radiance

        return _summed(radiance(self._tracer("radiance"), directions, point), by_group)

    def traced_energy(
        self,
        points: ArrayLike | None = None,
        by_group: bool = False,
        num_directions: int | None = None,
    ) -> Array:
        """E from rays, with the uncollided flux, at points (num_dim, ...) or the cells' middles.

        By default each point gets from 256 to 262,144 directions: the fewer points, the more.
        """
        from ..observe.local import traced_energy

        found = traced_energy(self._tracer("traced_energy"), points, num_directions)
        return _summed(found, by_group)

    def image(
        self,
        direction: ArrayLike,
        pixels: int = 128,
        by_group: bool = False,
        extent: ArrayLike | None = None,
    ) -> "Image":
        """(radiance, extent), as a distant observer sees it toward whom `direction` points.

        `extent` is (left, right, bottom, top). By default it covers the whole object.
        """
        from ..observe.distant import image

        found = image(self._tracer("image"), direction, pixels, extent)
        return found._replace(radiance=_summed(found.radiance, by_group))

    def plot(self, name: str = "E", ax: Any = None, log: bool = False, **options: Any) -> Any:
        """Draw a field with Matplotlib, and return the axes. The options are `plot_energy`'s."""
        from .drawing import draw_field, new_axes

        self.field(name)
        draw_field(ax := new_axes() if ax is None else ax, self, name, log, **options)
        return ax

    def __repr__(self) -> str:
        grid = " x ".join(map(str, self.num_cells)) + " graded" * (self.grading is not None)
        groups = f", {self.model.num_groups} groups" * (self.model.groups is not None)
        when = "steady" if self.steady else f"t = {self.t:g}"
        return f"<Frame: {self.model.name}, {self.model.geometry}, {grid} cells{groups}, {when}>"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """For IPython and Jupyter."""
        names = ["E", *["direct"] * bool(self.lights), "temperature", "sigma_a", "sigma_s"]
        names += ["density"] * self.rows.has_gas
        tables = {
            ("least", "largest"): {n: (self.field(n).min(), self.field(n).max()) for n in names},
            ("incoming", "outgoing"): self.currents,
        }
        lines = [repr(self)]
        for (left, right), rows in tables.items():
            lines.append(f"{left:>26}{right:>14}")
            lines += [f"{name:<12}{a:14.6g}{b:14.6g}" for name, (a, b) in rows.items()]
        printer.text("\n".join(lines))


def _summed(values: Array, by_group: bool) -> Array:
    return values if checks.flag("by_group", by_group) else values.sum(axis=0)


#: The true E over a frame's cells, or several fields by name, or None where none is known.
Reference: TypeAlias = Callable[[Frame], Array | Mapping[str, Array] | None]


def reference_fields(reference: Reference | None, frame: Frame) -> Mapping[str, Array]:
    """What a reference knows of a frame, by the names of the fields."""
    known = None if reference is None else reference(frame)
    if known is None:
        return {}
    return known if isinstance(known, Mapping) else {"E": known}


def frame_path(folder: Folder, number: int, prefix: str = PREFIX) -> Path:
    """The file of a frame."""
    return Path(folder, f"{prefix}{number:04d}.hdf")


def frame_numbers(folder: Folder, prefix: str = PREFIX) -> list[int]:
    """The frames in a folder, in order."""
    names = os.listdir(folder) if os.path.isdir(folder) else []
    matches = (re.fullmatch(re.escape(prefix) + r"(\d{4,})\.hdf", name) for name in names)
    return sorted(int(match[1]) for match in matches if match)


def require_frames(folder: Folder, prefix: str = PREFIX) -> list[int]:
    """`frame_numbers`, for a folder that must hold at least one."""
    if not (numbers := frame_numbers(folder, prefix)):
        raise InputError(f"there are no frames {prefix}*.hdf in {folder}")
    return numbers


class FrameWriter:
    """Writes a frame piece by piece. It gets its name only when it is whole and on the disk."""

    def __init__(self, path: Path, header: Header, axis_names: Iterable[str]) -> None:
        self._draft = Draft(path)
        self._file = h5py.File(self._draft, "w")
        self._file.attrs.update(
            format_version=FORMAT_VERSION,
            model=json.dumps(vars(header.model), default=lambda groups: groups.record),
            start=header.start,
            steady=header.steady,
            lights=json.dumps(header.lights),
            currents=json.dumps({k: v.tolist() for k, v in header.group_currents.items()}),
            harmonics=HARMONICS,
            ledger=json.dumps(asdict(header.ledger)),
            parameters=json.dumps(header.parameters),
        )
        # PyClaw takes every group at the top for a patch, so all arrays go inside this one.
        self.patch = self._file.create_group(PATCH)
        # An attribute holds at most 64 KiB.
        if len(header.row_names) <= MOST_NAMES:
            self._file.attrs["row_names"] = header.row_names
        else:
            self.patch["row_names"] = header.row_names
        for name, state in header.surroundings.items():
            self.patch[f"surroundings/{name}"] = state
        for name, edges in zip("xyz", header.grading or (), strict=False):
            self.patch[f"edges/{name}"] = edges
        names, num_eqn = list(axis_names), len(header.row_names)
        self.patch.attrs.update(t=header.t, num_eqn=num_eqn, num_aux=0, patch_index=1, level=1)
        self.patch.attrs["dimensions"] = [name.encode() for name in names]
        for name, lower, upper, n in zip(
            names, header.lower, header.upper, header.num_cells, strict=True
        ):
            axis = {"lower": lower, "upper": upper, "num_cells": n, "delta": (upper - lower) / n}
            self.patch.attrs.update({f"{name}.{key}": value for key, value in axis.items()})

    def discard(self) -> None:
        """Remove what there is of a frame that was not finished."""
        self._file.close()
        self._draft.discard()

    def finish(self) -> None:
        """Put the frame in its place."""
        self._file.close()
        self._draft.finish()


def _readable(path: Path) -> Any:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
    return h5py.File(path, "r", locking=False)


@contextmanager
def open_frame(path: Path) -> Iterator[tuple[Header, Any]]:
    """A frame's header, and the HDF5 group with its arrays."""
    if not path.is_file():
        raise InputError(f"there is no frame {path}")
    try:
        with _readable(path) as file:
            version = file.attrs["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this release reads up to "
                    f"{FORMAT_VERSION}: upgrade hmpn_riemann"
                )
            yield _read_header(file), file[PATCH]
    except (OSError, KeyError, RuntimeError, json.JSONDecodeError) as error:
        if isinstance(error, PermissionError):
            raise InputError(f"there is no permission to read {path}") from None
        is_locked = getattr(error, "errno", None) == errno.EAGAIN
        if is_locked or re.search("unable to lock|already open", str(error)):
            raise InputError(
                f"{path} is locked: another program holds it open for writing. Close it there"
            ) from None
        raise DamagedFrame(f"{path} is not a whole frame of hmpn_riemann: {error}") from None


def _read_header(file: Any) -> Header:
    attributes = file[PATCH].attrs
    names = np.array(attributes["dimensions"]).astype(str)
    lower, upper, num_cells = (
        tuple(attributes[f"{name}.{key}"].item() for name in names)
        for key in ("lower", "upper", "num_cells")
    )
    model, ledger, parameters = (
        json.loads(file.attrs[k]) for k in ("model", "ledger", "parameters")
    )
    t = float(attributes["t"])
    currents = {k: np.array(v) for k, v in json.loads(file.attrs.get("currents", "{}")).items()}
    beyond = {name: state[()] for name, state in file[PATCH].get("surroundings", {}).items()}
    grid, books = (lower, upper, num_cells), Ledger.from_record(ledger)
    if model.get("groups"):
        model["groups"] = Groups.from_record(model["groups"])
    rays = tuple(Ray(side, tuple(v)) for side, v in json.loads(file.attrs.get("lights", "[]")))
    start, steady = _start(file), bool(file.attrs.get("steady", False))
    grading = tuple(edges[()] for edges in file[PATCH].get("edges", {}).values()) or None
    first = Model(**model), t, *grid, books, parameters, start, currents, beyond, rays, steady
    return Header(*first, grading=grading)


def _start(file: Any) -> float:
    """Format 1 does not say when its run began. The run's first frame does, if it is there."""
    if "start" in file.attrs:
        return float(file.attrs["start"])
    first = re.sub(r"\d{4}\.hdf$", "0000.hdf", file.filename)
    with suppress(OSError, KeyError), _readable(Path(first)) as other:
        return min(float(other[PATCH].attrs["t"]), float(file[PATCH].attrs["t"]))
    return 0.0


def load_frame(folder: Folder = "_output", number: int = -1, prefix: str = PREFIX) -> Frame:
    """Load a frame with its model and medium. A negative number counts from the last frame.

    In place of the folder, the frame's own file may be given.
    """
    path = Path(folder)
    if not path.is_file() and (path.suffix != ".hdf" or path.is_dir()):
        path = _numbered_frame(folder, number, prefix)
    with open_frame(path) as (header, patch):
        medium = {k: np.broadcast_to(v[()], header.num_cells) for k, v in patch["medium"].items()}
        frame = Frame(**vars(header), q=patch["q"][()], medium=medium, scenery=read_scenery(patch))
    return frame if frame.currents else replace(frame, group_currents=_edge_currents(frame))


def _edge_currents(frame: Frame) -> GroupCurrents:
    """Format 1 holds no currents."""
    currents = {}
    for side in map(Side.named, SIDES[: 2 * frame.model.num_dim]):
        faces = edge_currents(frame.model, frame.moments, side) * frame._grid.side_areas(side)
        currents[side.name] = faces.reshape(2, 1, -1).sum(axis=2)
    return currents


def _numbered_frame(folder: Folder, number: int, prefix: str) -> Path:
    if number < 0:
        numbers = frame_numbers(folder, prefix)
        if len(numbers) < -number:
            raise InputError(f"there are {len(numbers)} frames {prefix}*.hdf in {folder}")
        number = numbers[number]
    return frame_path(folder, number, prefix)
