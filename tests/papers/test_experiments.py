"""The experiments' own bookkeeping. Each of the others compiles too many searches to run here."""

import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

for _needed in ("matplotlib", "scipy"):
    pytest.importorskip(_needed, reason="the experiments need the extra `papers`")

from benchmarks.papers import round_robin  # noqa: E402
from benchmarks.papers.__main__ import app  # noqa: E402
from benchmarks.papers.study import Study, estimate  # noqa: E402


def test_an_interval():
    assert estimate([1, 2, 3, 4]) == pytest.approx((2.5, 2.054, 4), abs=1e-3)


@pytest.mark.parametrize("name", ["propositions", "openings", "branching"])
def test_a_quick_run_is_seeded_and_leaves_a_table_its_data_and_a_plot(name, tmp_path):
    results = [CliRunner().invoke(app, [name, "--out", str(tmp_path / run)]) for run in "ab"]
    assert all(result.exit_code == 0 and "| --- |" in result.stdout for result in results)
    first, second = (next((tmp_path / run).glob("*.[ct]sv")) for run in "ab")
    assert first.read_bytes() == second.read_bytes()
    assert first.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_round_robin_scores_both_seats_and_resumes(tmp_path):
    study = Study("test", False, 0, tmp_path, workers=1)
    arguments = (study, "part", ["RND", "LRush"], ["bases-workers-16x16"], 4, 1)
    report = round_robin.play(*arguments)
    results = (study.path("") / "part-1" / "results.jsonl").read_text()
    assert round_robin.win_ratio(report.score("LRush"))[::2] == (1, 4)
    assert round_robin.play(*arguments) == report
    assert (study.path("") / "part-1" / "results.jsonl").read_text() == results


STORED = Path(round_robin.__file__).with_name("stored")


@pytest.mark.parametrize("name", sorted({p.name.rsplit("-", 2)[0] for p in STORED.iterdir()}))
def test_a_stored_run_is_whole_and_gives_its_table_with_no_game(name, tmp_path):
    def results(folder):
        files = [*folder.rglob("*.jsonl"), *folder.glob("*.tsv")]
        return {file.relative_to(folder): file.read_bytes() for file in files}

    copy = shutil.copytree(STORED, tmp_path / "stored")
    result = CliRunner().invoke(app, [name, "--full", "--out", str(copy)])
    assert result.exit_code == 0
    assert "| --- |" in result.stdout
    assert results(copy) == results(STORED)
