import contextlib
import os
import signal
import tempfile

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

# Importing PyClaw writes pyclaw.log into the present folder.
with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
    stack.callback(os.chdir, os.getcwd())
    os.chdir(folder)
    import clawpack.pyclaw  # noqa: F401


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
