"""Frames as VTK image files, for ParaView and VisIt."""

from pathlib import Path

import numpy as np
from pyevtk.hl import imageToVTK
from pyevtk.vtk import VtkGroup

from .frames import PREFIX, Folder, frame_path, load_frame, require_frames


def write_vtk(outdir: Folder = "_output", prefix: str = PREFIX) -> Path:
    """Write a .vti file beside each frame, with E, the flux, e and the medium's arrays.

    Returns the .pvd file that lists them with their times, which is the one to open.
    """
    numbers = require_frames(outdir, prefix)
    series = VtkGroup(str(Path(outdir, prefix)))
    for number in numbers:
        frame = load_frame(outdir, number, prefix)
        missing = 3 - frame.model.num_dim
        rows = {"E": frame.energy, **frame.medium}
        if frame.lights:
            rows["direct"] = frame.direct
        if frame.model.groups is not None:
            rows |= dict(zip(frame.model.in_each_group(["E"]), frame.group_energy, strict=True))
        if frame.ledger.has_material:
            rows["e"] = frame.field("e")
        shape = (*frame.num_cells, *[1] * missing)
        data: dict[str, object] = {k: np.asfortranarray(v.reshape(shape)) for k, v in rows.items()}
        flux = [*frame.flux, *[np.zeros(frame.num_cells)] * missing]
        data["flux"] = tuple(np.asfortranarray(part.reshape(shape)) for part in flux)
        spacing = ((np.array(frame.upper) - frame.lower) / frame.num_cells).tolist()
        file = imageToVTK(
            str(frame_path(outdir, number, prefix).with_suffix("")),
            origin=(*frame.lower, *[0.0] * missing),
            spacing=(*spacing, *spacing[:1] * missing),
            cellData=data,
        )
        series.addFile(file, sim_time=frame.t)
    series.save()
    return Path(outdir, f"{prefix}.pvd")
