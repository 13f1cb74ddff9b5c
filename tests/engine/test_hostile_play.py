import os
import subprocess
import sys
from pathlib import Path


def test_no_index_leaves_its_array_and_no_number_wraps():
    run = subprocess.run(
        [sys.executable, "-m", "tests.engine.hostile_play"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert run.stdout.split()[-1] == "survived", run.stderr
