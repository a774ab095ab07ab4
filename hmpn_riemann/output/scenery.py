"""A `Scenery` in a frame's file."""

import json
from typing import Any

from ..problem.lights import Ray
from ..problem.scenery import Scenery, SideState


def write_scenery(patch: Any, scenery: Scenery) -> None:
    """Into the HDF5 group of the patch."""
    group = patch.create_group("scenery")
    group["phase"], group["surfaces"] = scenery.phase, scenery.surfaces
    for name, state in scenery.sides.items():
        own = group.create_group(f"sides/{name}")
        own.attrs["kind"], own["flux"], own["radiance"] = state[:3]
        if state.pattern is not None:
            own["pattern"] = state.pattern
    for number, (ray, strength) in enumerate(scenery.sources):
        group[f"sources/{number}"] = strength
        group[f"sources/{number}"].attrs["ray"] = json.dumps(ray)


def read_scenery(patch: Any) -> Scenery | None:
    """Formats 1 to 3 have none."""
    if (group := patch.get("scenery")) is None:
        return None
    sides = {
        name: SideState(own.attrs["kind"], **{key: values[()] for key, values in own.items()})
        for name, own in group["sides"].items()
    }
    sources = []
    for number in range(len(group.get("sources", ()))):
        side, vector = json.loads(group[f"sources/{number}"].attrs["ray"])
        sources.append((Ray(side, tuple(vector)), group[f"sources/{number}"][()]))
    return Scenery(sides, tuple(sources), group["phase"][()], group["surfaces"][()])
