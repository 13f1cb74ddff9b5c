"""How a tournament scales: with workers, or with `--memory` in the number of games."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import psutil
import typer

from agents.arena import run_tournament


def games_per_second(workers: int, games: int) -> float:
    """All included: starting the processes, and writing the report."""
    players = ["naive-mcts:playouts=1000", "worker-rush"]
    with tempfile.TemporaryDirectory() as out:
        started = time.perf_counter()
        run_tournament(players, out=out, games=games, workers=workers, progress=False)
        return games / (time.perf_counter() - started)


def compare_workers(games: int) -> None:
    games_per_second(1, 1)  # Fills the kernel cache.
    one, two = games_per_second(1, games), games_per_second(2, games)
    print("| workers | games a second | ratio |\n| --- | --- | --- |")
    print(f"| 1 | {one:.1f} | 1.00 |\n| 2 | {two:.1f} | {two / one:.2f} |")


def follow_memory(games: int) -> None:
    print("| games played | MiB, coordinator | MiB, worker |\n| --- | --- | --- |")
    players, process = ["worker-rush", "random-biased"], psutil.Process()
    marks = [games * percent // 100 for percent in (1, 10, 50, 99)]
    with tempfile.TemporaryDirectory() as out, ThreadPoolExecutor(1) as thread:
        settings = {"out": out, "games": games, "workers": 1, "progress": False}
        run = thread.submit(run_tournament, players, ["melee-4x4"], **settings)
        results, played, read = Path(out, "results.jsonl"), 0, 0
        while not wait([run], timeout=0.25).done:
            if results.exists():
                with results.open("rb") as file:
                    file.seek(read)
                    played, read = played + file.read().count(b"\n"), file.tell()
            if marks and played >= marks[0]:
                sizes = [p.memory_info().rss >> 20 for p in (process, *process.children())]
                print(f"| {marks.pop(0):,} | {sizes[0]} | {sum(sizes[1:])} |", flush=True)
        played = run.result().played
        print(f"| {played:,}, and the report | {process.memory_info().rss >> 20} | |")


def main(memory: bool = False, games: int | None = None) -> None:
    if memory:
        follow_memory(games or 100_000)
    else:
        compare_workers(games or 100)


if __name__ == "__main__":
    typer.run(main)
