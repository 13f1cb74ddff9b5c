import re
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_the_random_loop_plays_a_hundred_games(run):
    assert sum(map(int, re.findall(r"\d+", run("random_masked.py")))) >= 100


def test_the_planner_beats_the_policy(run):
    assert run("planner_vs_policy.py").endswith("The planner won\n")


@pytest.mark.trainers
def test_ppo_trains_saves_and_evaluates(run, tmp_path):
    for module in ("torch", "matplotlib"):
        pytest.importorskip(module, reason=f"{module} comes with the `train` extra")
    files = ["--save", tmp_path / "policy.pt", "--plot", tmp_path / "curve.png"]
    output = run("ppo.py", "--map", "melee-4x4", "--steps", 2048, "--games", 4, *files)
    assert re.fullmatch(r"(seat \d: won \d of 4 games\n){2}", output)
    assert len(list(tmp_path.iterdir())) == 2


def test_the_gif_is_made(run, tmp_path):
    run("make_gif.py", tmp_path / "game.gif", "--map", "melee-4x4")
    assert (tmp_path / "game.gif").read_bytes().startswith(b"GIF89a")
