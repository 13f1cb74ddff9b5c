"""The experiments' own bookkeeping. Each of the others compiles too many searches to run here."""

import pytest
from typer.testing import CliRunner

import rts_env

for _needed in ("matplotlib", "scipy"):
    pytest.importorskip(_needed, reason="the experiments need the extra `papers`")

from benchmarks.papers import round_robin  # noqa: E402
from benchmarks.papers.__main__ import app  # noqa: E402
from benchmarks.papers.study import Study, estimate  # noqa: E402


def test_an_interval():
    assert estimate([1, 2, 3, 4]) == pytest.approx((2.5, 2.054, 4), abs=1e-3)


@pytest.mark.parametrize("name", ["propositions", "openings", "branching"])
def test_a_quick_run_is_seeded_and_leaves_a_table_a_csv_and_a_plot(name, tmp_path):
    results = [CliRunner().invoke(app, [name, "--out", str(tmp_path / run)]) for run in "ab"]
    assert all(result.exit_code == 0 and "| --- |" in result.stdout for result in results)
    first, second = (tmp_path / run / f"{name}-quick-0.csv" for run in "ab")
    assert first.read_bytes() == second.read_bytes()
    assert first.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_round_robin_scores_both_seats_and_resumes(tmp_path):
    made = []

    def maker(name):
        return lambda playouts, seed: made.append(name) or rts_env.bot(name, seed)

    players, maps = {name: maker(name) for name in ("passive", "worker-rush")}, ["8x8-1base"]
    study, games = Study("test", False, 0, tmp_path), round_robin.schedule(players, maps, [1], 2)
    round_robin.play_all(study, players, games[:3])
    ratios = round_robin.win_ratios(round_robin.play_all(study, players, games), maps)
    assert ratios == {"passive": {1: (0, 0, 4)}, "worker-rush": {1: (1, 0, 4)}}
    assert len(made) == 2 * 4
