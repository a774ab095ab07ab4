"""The output folder, which one run holds at a time, and in which nothing is overwritten."""

import contextlib
import fcntl
import itertools
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..checks import InputError
from ..ranks import tell
from .series import length_until

# claw0003.hdf, fort.q0003, claw.ptc0003, claw0003.vti and so on.
FRAME_FILE = r"(?:{prefix}|fort)(?:\.[a-z]+(\d{{4,}})|(\d{{4,}})\.[a-z]+)(?:\.info)?"


def make_writable(folder: Path) -> None:
    """Make a folder, and raise unless files can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the output folder {folder}: {error.strerror}") from None


@contextlib.contextmanager
def hold_folder(folder: Path) -> Iterator[None]:
    """Make a folder, and keep other runs out of it. The lock dies with the process."""
    make_writable(folder)
    with contextlib.ExitStack() as stack:
        # Network file systems lock only files that are open for writing, and some lock nothing.
        for path, mode in [(folder, os.O_RDONLY), (folder / ".lock", os.O_RDWR | os.O_CREAT)]:
            descriptor = os.open(path, mode, 0o666)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another run is writing to the folder {folder}, and has locked it: "
                    "give each run its own outdir"
                ) from None
            except OSError:
                continue
            stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a forked child may share it
            break
        yield


def frame_files(folder: Path, prefix: str, first: int) -> list[Path]:
    """The files of all formats that belong to the frames from a number on."""
    pattern = re.compile(FRAME_FILE.format(prefix=re.escape(prefix)))
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    found = [p for p in paths if (m := pattern.fullmatch(p.name)) and int(m[1] or m[2]) >= first]
    return found + [path for path in paths if found and path.name == f"{prefix}.pvd"]


def shelve(
    folder: Path, frames: Iterable[Path], series: Iterable[Path], until: float | None
) -> None:
    """Move what a run would write over into a subfolder.

    A run that goes on from the time `until` keeps the rows of each series up to there.
    """
    lengths = dict.fromkeys(frames, 0)
    for path in series:
        if path.is_file():
            kept = 0 if until is None else length_until(path, until)
            if kept < path.stat().st_size:
                lengths[path] = kept
    if not lengths:
        return
    shelves = (folder / f"earlier_{n}" for n in itertools.count(1))
    shelf = next(path for path in shelves if not path.exists())
    for path, kept in lengths.items():
        inside = path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts
        target = shelf / (path.relative_to(folder) if inside else path.name)
        target.parent.mkdir(parents=True, exist_ok=True)
        if kept:
            shutil.copy2(path, target)
            os.truncate(path, kept)
        else:
            shutil.move(path, target)
    tell(f"{folder} already held output. It is kept in {shelf}")
