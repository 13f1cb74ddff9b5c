"""The kernel cache, tried from outside on a small package of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CALLEE = "from rts_jit import inline\n\n@inline\ndef answer():\n    return {}\n"
CALLER = """from rts_jit import kernel
from toy.callee import answer

@kernel
def ask(offset):
    return answer() + offset
"""


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "toy" / "caller.py").write_text(CALLER)

    def start(argument="0", cache=tmp_path / "cache"):
        return subprocess.Popen(
            [sys.executable, "-B", "-c", f"from toy.caller import ask; print(ask({argument}))"],
            cwd=tmp_path,
            env=os.environ
            | {"RTS_CACHE_DIR": str(cache), "PYTHONPATH": str(Path(__file__).parents[2])},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


def outcome(process):
    """The answer, and whether it compiled."""
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out.strip(), "compiling" in err


def test_a_changed_callee_or_a_damaged_file_compiles_anew(toy, tmp_path):
    assert [outcome(toy()), outcome(toy())] == [("1", True), ("1", False)]
    (tmp_path / "toy" / "callee.py").write_text(CALLEE.format(2))
    assert outcome(toy()) == ("2", True)
    for path in (tmp_path / "cache" / "kernels").iterdir():
        path.write_bytes(path.read_bytes()[:-9])
    assert outcome(toy()) == ("2", True)


def test_many_processes_fill_an_empty_cache_at_once(toy):
    arguments = ["0", "0.5"] * 3
    processes = [toy(argument) for argument in arguments]
    assert [outcome(process)[0] for process in processes] == ["1", "1.5"] * 3
    assert [outcome(toy(argument)) for argument in arguments[:2]] == [("1", False), ("1.5", False)]


def test_it_works_with_nowhere_to_write(toy, tmp_path):
    assert outcome(toy(cache=tmp_path / "toy" / "caller.py" / "cache")) == ("1", True)
