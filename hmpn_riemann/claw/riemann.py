"""The compiled Riemann solvers, in the form that Clawpack's Fortran calls."""

from typing import Any

import numpy as np

from ..checks import InputError
from ..kernels.transport.hll import Faces, Neighbours
from ..kernels.transport.riemann import (
    FIRST_ORDER_ROW,
    FIRST_ORDER_SLACK,
    NOT_FINITE,
    WRONG_SIZES,
    FirstOrder,
)
from ..problem.model import Model
from ..scheme.explicit.packing import kernel_tables, streaming_fields
from ..simd.structs import new_rows
from .fortran import Routine

ROUTINES = {1: "rp1", 2: "rpn2", 3: "rpn3"}


class RiemannSolver:
    """A model's first-order Riemann solver. Give it to one of PyClaw's solver classes."""

    def __init__(self, model: Model) -> None:
        self.__name__ = "hmpn"
        self.model = model
        self.num_eqn, self.num_waves = model.num_moments, 2
        tables = kernel_tables(model)
        self._struct = FirstOrder(
            c=model.speed,
            num_groups=model.num_groups,
            raw=new_rows(tables.size),
            through=new_rows(tables.size),
            fault=np.zeros(1),
        )
        self._struct.moved = new_rows(tables.size)
        for axis, name in enumerate("xyz"[: model.num_dim]):
            faces = Faces.of(tables, **streaming_fields(model, axis))
            faces.update(
                left=Neighbours.of(tables), right=Neighbours.of(tables), slack=FIRST_ORDER_SLACK
            )
            setattr(self._struct, name, faces)
        wanted = "ixy meqn mwaves mbc mx ql qr wave s amdq apdq".split()
        self._routine = Routine(FIRST_ORDER_ROW, self._struct, model.num_dim, wanted)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("rp"):
            raise AttributeError(name)
        if name != ROUTINES[self.model.num_dim]:
            raise AttributeError(
                f"there is no {name}: this Riemann solver is for a {self.model.num_dim}D solver "
                "with dimensional splitting"
            )
        # PyClaw asks for the routine at every step, which is the first chance to raise an error.
        fault, self._struct.fault[0] = self._struct.fault[0], 0
        if fault == WRONG_SIZES:
            raise InputError(f"{self.model.name} needs num_waves = 2 and num_eqn >= {self.num_eqn}")
        if fault == NOT_FINITE:
            raise InputError("the state q must be finite, and not NaN")
        return self._routine


def check_slab_model(model: Model) -> None:
    """Raise unless PyClaw's own solver classes can run this model."""
    if not isinstance(model, Model):
        raise InputError(f"model must be a Model, not {model!r:.60}")
    if model.coordinates.curved:
        raise InputError(
            f"geometry={model.geometry!r} needs make_controller, as only it knows the radii"
        )


def riemann_solver(model: Model) -> RiemannSolver:
    """The Riemann solver for PyClaw's own classes: non-conservative HLL with the path integral.

    Set the solver's `num_eqn`, `num_waves = 2` and `fwave = False`, and `order = 1` for a classic
    one. Walls need `reflect_index = model.reflect_index`. Rows after the moments are left alone.
    """
    check_slab_model(model)
    return RiemannSolver(model)
