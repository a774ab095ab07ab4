"""Between a PyClaw solution and this package's frames. All ranks call each function together."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..checks import InputError
from ..output.frames import DamagedFrame, Frame, FrameWriter, Header, open_frame
from ..output.scenery import read_scenery, write_scenery
from ..problem.scenery import Scenery
from ..ranks import tell
from ..scheme.base import Scheme
from ..scheme.scenery import scenery_of
from ..scheme.skin_states import SkinStates


def header_of(scheme: Scheme, solution: Any, parameters: Mapping[str, Any]) -> Header:
    """What a frame of the present solution says about itself."""
    subdomain, t = scheme.subdomain, float(solution.t)
    grid = (subdomain.grid.lower, subdomain.grid.upper, subdomain.cells.global_shape)
    plain = json.loads(json.dumps(parameters, default=lambda v: np.asarray(v).tolist()))
    start = t if scheme.start is None else scheme.start
    return Header(
        scheme.model,
        t,
        *grid,
        scheme.ledger(solution.q),
        plain,
        start,
        scheme.currents(solution.q),
        scheme.surroundings(),
        scheme.rows.rays,
        scheme.is_steady,
        grading=subdomain.grid.grading,
    )


def medium_of(scheme: Scheme, solution: Any) -> dict[str, Array]:
    """The medium's arrays on this rank."""
    with scheme.subdomain.together():
        return scheme.medium.fields(solution.q, solution.t)


def frame_of(scheme: Scheme, solution: Any, header: Header) -> Frame | None:
    """The whole solution, on the first rank."""
    gather = scheme.subdomain.gather
    rows = [gather(row) for row in solution.q]
    medium: dict[str, Any] = {k: gather(v) for k, v in medium_of(scheme, solution).items()}
    scenery = scenery_of(scheme, solution.q, solution.t)
    if not scheme.subdomain.is_root:
        return None
    medium = {name: np.broadcast_to(field, header.num_cells) for name, field in medium.items()}
    return Frame(**vars(header), q=np.array(rows), medium=medium, scenery=scenery)


def write_frame(
    scheme: Scheme,
    solution: Any,
    header: Header,
    path: Path,
    write_aux: bool,
    options: Mapping[str, Any],
) -> None:
    """Write one row at a time, so that no rank needs room for a second copy of q."""
    subdomain, medium, writer = scheme.subdomain, medium_of(scheme, solution), None
    arrays = {"q": solution.q} | ({"aux": solution.aux} if write_aux and solution.num_aux else {})
    skins = scheme.skin_states.of_whole_grid(subdomain)
    scenery = scenery_of(scheme, solution.q, solution.t)
    try:
        with subdomain.together():
            # The frame that a run goes on from is there already.
            if subdomain.is_root and not path.exists():
                writer = FrameWriter(
                    path, header, [axis.name for axis in solution.patch.dimensions]
                )
                writer.patch.attrs["num_aux"] = len(arrays.get("aux", ()))
                write_scenery(writer.patch, scenery)
                if len(skins.faces):
                    writer.patch["skins/faces"], writer.patch["skins/values"] = skins
        for name, rows in arrays.items():
            if writer:
                stored = writer.patch.create_dataset(
                    name, (len(rows), *header.num_cells), float, **options
                )
            for k, row in enumerate(rows):
                whole = subdomain.gather(row)
                if writer:
                    stored[k] = whole
        for name, field in medium.items():
            whole = subdomain.gather(field)
            if writer and whole is not None:
                is_uniform = whole.min() == whole.max()
                writer.patch[f"medium/{name}"] = whole.flat[0] if is_uniform else whole
        with subdomain.together():
            if writer:
                writer.finish()
    finally:
        if writer:
            writer.discard()


def check_same_problem(saved: Header, present: Header, path: Path) -> None:
    """Raise unless a run can go on from a frame."""

    def facts(header: Header) -> dict[str, Any]:
        grid = {name: getattr(header, name) for name in ("num_cells", "lower", "upper")}
        material = {"material": header.ledger.has_material, "lights": header.lights}
        material["gas"] = header.rows.has_gas
        return {**header.parameters, **vars(header.model), **grid, **material}

    old, new = facts(saved), facts(present)
    if "damping" not in old:  # the frame is older than that option
        new.pop("damping", None)
    differences = [
        f"{name} is {old.get(name)} there and {new.get(name)} here"
        for name in {**old, **new}
        if old.get(name) != new.get(name)
    ]
    if not differences and not all(map(np.array_equal, saved.edges, present.edges)):
        differences.append("the edges of the cells differ")
    if differences:
        raise InputError(f"cannot restart from {path}: {'; '.join(differences)}")


class Memory(NamedTuple):
    """What a frame holds of the steps before it."""

    skins: SkinStates
    scenery: Scenery | None


def memory_in(scheme: Scheme, group: Any) -> Memory:
    """Of a frame's HDF5 group. Without skins, as in formats 1 and 2, each starts flat."""
    skins = SkinStates.none(scheme.rows)
    if "skins" in group:
        skins = SkinStates(group["skins/faces"][()], group["skins/values"][()])
    return Memory(skins, read_scenery(group))


def adopt(scheme: Scheme, solution: Any, saved: Header, memory: Memory) -> None:
    """Go on with the books of the frame that the solution came from."""
    scheme.skin_states, scheme.saved_scenery = memory
    scheme.adopt(solution.q, saved.ledger, saved.start, saved.group_currents, saved.surroundings)
    scheme.is_steady = saved.steady


def restore(scheme: Scheme, solution: Any, present: Header, path: Path) -> bool:
    """Make a frame the solution, if every rank can read its part."""
    subdomain, q = scheme.subdomain, None
    with subdomain.together():
        try:
            with open_frame(path) as (saved, group):
                check_same_problem(saved, present, path)
                memory = memory_in(scheme, group)
                q = group["q"][(slice(None), *subdomain.cells.slices)]
        except DamagedFrame as error:
            tell(f"passing over a damaged frame. {error}")
    if subdomain.total(np.array([q is None]))[0]:
        return False
    solution.state.q[...], solution.t = q, saved.t
    adopt(scheme, solution, saved, memory)
    return True
