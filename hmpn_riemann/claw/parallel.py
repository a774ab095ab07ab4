"""A rank's part of a PetClaw domain. PETSc does the decomposition and sends every message."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..arrays import Array
from ..checks import InputError
from ..kernels import NUM_GHOST
from ..ranks import end_run_on_uncaught_error
from ..scheme import linear
from ..scheme.subdomain import Padded, Subdomain

SOLVERS_IN_USE = 2  # at most, at one time
MESSAGE_LENGTH = 400  # bytes of an error that are passed to the other ranks


class _Exchanged(Padded):
    def __init__(self, grid: Any, shape: tuple[int, ...]) -> None:
        super().__init__(np.zeros(shape, order="F"))
        self._grid = grid
        flat = self.array.ravel(order="F")
        self._vector = PETSc.Vec().createWithArray(flat, bsize=shape[0], comm=PETSc.COMM_SELF)

    def exchange(self) -> None:
        self._grid.localToLocal(self._vector, self._vector)


class ParallelSubdomain(Subdomain):
    """This rank's part of the grid."""

    is_parallel = True

    def __init__(self, layout: Any, *box: Any) -> None:
        """`layout` is PetClaw's DMDA. The rest is as for a `Subdomain`."""
        end_run_on_uncaught_error()
        super().__init__(*box)
        self.is_root = PETSc.COMM_WORLD.getRank() == 0
        self._layout = layout
        self._grids: dict[int, Any] = {}
        self._solvers: list[tuple[Any, ...]] = []
        narrowest = [int(min(widths)) for widths in self._layout.getOwnershipRanges()]
        if min(narrowest) < NUM_GHOST:
            raise InputError(
                f"a rank would hold {min(narrowest)} cells along {'xyz'[np.argmin(narrowest)]}, "
                f"fewer than the ghost width of {NUM_GHOST}: use more cells or fewer ranks"
            )

    def check_size(self, num_rows: int) -> None:
        entries = num_rows * math.prod(self.cells.global_shape)
        largest = np.iinfo(PETSc.IntType).max
        if entries > largest:
            raise InputError(
                f"{num_rows} rows on {' x '.join(map(str, self.cells.global_shape))} cells are "
                f"{entries:,} numbers, but this PETSc counts only to {largest:,}: use one that was "
                "configured --with-64-bit-indices"
            )

    def padded(self, num_rows: int) -> Padded:
        if num_rows not in self._grids:
            self._grids[num_rows] = self._layout.duplicate(
                dof=num_rows, stencil_width=NUM_GHOST, stencil_type=PETSc.DMDA.StencilType.STAR
            )
        shape = (num_rows, *(n + 2 * NUM_GHOST for n in self.cells.shape))
        return _Exchanged(self._grids[num_rows], shape)

    def total(self, values: Array) -> Array:
        return self._from_all(values).sum(axis=0)

    def largest(self, values: Array) -> Array:
        return self._from_all(values).max(axis=0)

    def count_before(self, count: int) -> int:
        return int(self._from_all(np.array([count]))[: PETSc.COMM_WORLD.getRank()].sum())

    def solver(self, matrix: Any, unconverged: Array) -> linear.Solve:
        # PETSc cannot tell when Python will collect a parallel object, so the oldest go by hand.
        while len(self._solvers) > SOLVERS_IN_USE:
            for each in self._solvers.pop(0):
                each.destroy()
        rows, sizes = matrix.tocsr(), (matrix.shape[0], PETSc.DETERMINE)
        csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
        operator = PETSc.Mat().createAIJ((sizes, sizes), csr=csr, comm=PETSc.COMM_WORLD)
        krylov, (x, b) = PETSc.KSP().create(PETSc.COMM_WORLD), operator.createVecs()
        krylov.setOperators(operator)
        if linear.is_direct(self.cells.global_shape):
            krylov.setType("preonly")
            krylov.getPC().setType("redundant")
            options = PETSc.Options()
            options["hmpn_redundant_pc_factor_zeropivot"] = 0.0
            options["hmpn_redundant_pc_factor_mat_ordering_type"] = "nd"
        else:
            krylov.getPC().setType("hypre" if PETSc.Sys.hasExternalPackage("hypre") else "gamg")
            krylov.setTolerances(rtol=linear.TOLERANCE, max_it=linear.MAX_ITERATIONS)
        krylov.setOptionsPrefix("hmpn_")
        krylov.setFromOptions()
        self._solvers.append((krylov, operator, x, b))

        def solve(rhs: Array) -> Array:
            b.setArray(rhs)
            krylov.solve(b, x)
            unconverged[0] += krylov.getConvergedReason() < 0
            return np.array(x.getArray())

        return solve

    def _from_all(self, values: Array) -> Array:
        """Each rank's values, as the rows of one array."""
        mine = PETSc.Vec().createWithArray(np.array(values, dtype=float), comm=PETSc.COMM_WORLD)
        scatter, everyone = PETSc.Scatter.toAll(mine)
        scatter.scatter(mine, everyone)
        rows = everyone.getArray().reshape(-1, len(values)).copy()
        for each in (scatter, everyone, mine):
            each.destroy()
        return rows

    def gather(self, field: Array) -> Array | None:
        spread, natural = self._layout.createGlobalVec(), self._layout.createNaturalVec()
        spread.setArray(np.broadcast_to(field, self.cells.shape).ravel(order="F").copy())
        self._layout.globalToNatural(spread, natural)
        scatter, first = PETSc.Scatter.toZero(natural)
        scatter.scatter(natural, first)
        whole = first.getArray().copy()
        for each in (scatter, first, natural, spread):
            each.destroy()
        return whole.reshape(self.cells.global_shape, order="F") if self.is_root else None

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._first_error(str(error) or repr(error))
            raise
        if message := self._first_error(""):
            raise InputError(message)

    def _first_error(self, mine: str) -> str:
        if not self.total(np.array([bool(mine)]))[0]:
            return ""
        codes = np.frombuffer(mine.encode()[:MESSAGE_LENGTH].ljust(MESSAGE_LENGTH), dtype=np.uint8)
        messages = (bytes(row.astype(np.uint8)).strip() for row in self._from_all(codes))
        return next(message for message in messages if message).decode(errors="ignore")
