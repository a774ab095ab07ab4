"""Frames as VTK files, for ParaView and VisIt."""

from pathlib import Path
from typing import Any

import numpy as np
from pyevtk.hl import gridToVTK
from pyevtk.vtk import VtkFile, VtkGroup, VtkImageData

from .frames import PREFIX, Folder, Frame, frame_path, load_frame, require_frames


def _fields(frame: Frame) -> dict[str, Any]:
    missing = 3 - frame.model.num_dim
    rows = {"E": frame.energy, **frame.medium}
    if frame.lights:
        rows["direct"] = frame.direct
    if frame.model.groups is not None:
        rows |= dict(zip(frame.model.in_each_group(["E"]), frame.group_energy, strict=True))
    if frame.ledger.has_material:
        rows["e"] = frame.field("e")
    vectors = {"flux": frame.flux}
    if frame.rows.has_gas:
        rows["density"], vectors["velocity"] = frame.density, frame.velocity
    shape = (*frame.num_cells, *[1] * missing)
    data: dict[str, Any] = {k: np.asfortranarray(v.reshape(shape)) for k, v in rows.items()}
    for name, parts in vectors.items():
        whole = [*parts, *[np.zeros(frame.num_cells)] * missing]
        data[name] = tuple(np.asfortranarray(part.reshape(shape)) for part in whole)
    return data


def _write_image(frame: Frame, path: Path) -> str:
    """pyevtk's own `imageToVTK` takes a cell of 1e-8 or less for one without a width."""
    data, missing = _fields(frame), 3 - frame.model.num_dim
    spacing = ((np.array(frame.upper) - frame.lower) / frame.num_cells).tolist()
    extent = {"start": (0, 0, 0), "end": data["E"].shape}
    file = VtkFile(str(path), VtkImageData)
    origin = (*frame.lower, *[0.0] * missing)
    file.openGrid(**extent, origin=origin, spacing=(*spacing, *spacing[:1] * missing))
    file.openPiece(**extent)
    file.openData("Cell", scalars="E", vectors="flux")
    for name, values in data.items():
        file.addData(name, values)
    file.closeData("Cell")
    file.closePiece()
    file.closeGrid()
    for values in data.values():
        file.appendData(values)
    file.save()
    return str(file.getFileName())


def _write_graded(frame: Frame, path: Path) -> str:
    """A missing axis is as thick as the narrowest cell."""
    flat = np.array([0.0, frame._grid.narrowest])
    edges = [*map(np.ascontiguousarray, frame.edges), flat, flat][:3]
    return str(gridToVTK(str(path), *edges, cellData=_fields(frame)))


def write_vtk(outdir: Folder = "_output", prefix: str = PREFIX) -> Path:
    """Write a .vti file beside each frame, with E, the flux, e and the medium's arrays.

    On a graded grid it is a .vtr file. Returns the .pvd file that lists them with their times,
    which is the one to open.
    """
    images = {}
    for number in require_frames(outdir, prefix):
        frame = load_frame(outdir, number, prefix)
        write = _write_image if frame.grading is None else _write_graded
        images[write(frame, frame_path(outdir, number, prefix).with_suffix(""))] = frame.t
    series = VtkGroup(str(Path(outdir, prefix)))
    for file, t in images.items():
        series.addFile(file, sim_time=t)
    series.save()
    return Path(outdir, f"{prefix}.pvd")
