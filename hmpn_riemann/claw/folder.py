"""The output folder, in which no frame is ever overwritten."""

import itertools
import re
import tempfile
from pathlib import Path

from ..checks import InputError
from ..ranks import tell

# claw0003.hdf, fort.q0003, claw.ptc0003, claw0003.vti and so on.
FRAME_FILE = r"(?:{prefix}|fort)(?:\.[a-z]+(\d{{4,}})|(\d{{4,}})\.[a-z]+)(?:\.info)?"


def make_writable(folder: Path) -> None:
    """Make a folder, and raise unless files can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the output folder {folder}: {error.strerror}") from None


def prepare_folder(folder: Path, prefix: str, first_new: int) -> None:
    """Make the folder, and move the frames that a run would write over into a subfolder."""
    make_writable(folder)
    pattern = re.compile(FRAME_FILE.format(prefix=re.escape(prefix)))
    in_the_way = [
        path
        for path in sorted(folder.iterdir())
        if (match := pattern.fullmatch(path.name)) and int(match[1] or match[2]) >= first_new
    ]
    if not in_the_way:
        return
    shelves = (folder / f"earlier_{n}" for n in itertools.count(1))
    shelf = next(path for path in shelves if not path.exists())
    shelf.mkdir()
    for path in in_the_way:
        path.rename(shelf / path.name)
    tell(f"{folder} already held frames. They are kept in {shelf}")
