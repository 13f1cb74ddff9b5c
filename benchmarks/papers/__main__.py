"""A command for each experiment."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.papers import (
    beyond,
    branching,
    cmabs,
    openings,
    other_games,
    propositions,
    regret_curves,
    simple_regret,
    sparse_game,
    tournament_2013,
    tournaments_2017,
)
from benchmarks.papers.study import Study

EXPERIMENTS: dict[str, Callable[[Study], None]] = {
    "samplers": cmabs.table_1,
    "naive-variants": cmabs.table_2,
    "branching": branching.table_3,
    "round-robin": tournaments_2017.figure_7,
    "crossover": tournaments_2017.crossover,
    "epsilon-greedy": tournaments_2017.epsilon_greedy,
    "six-bases": tournaments_2017.figure_8,
    "small-budgets": tournaments_2017.figure_9,
    "round-robin-2013": tournament_2013.table_2,
    "propositions": propositions.propositions,
    "simple-regret": simple_regret.table_5,
    "sparse-game": sparse_game.table_4,
    "openings": openings.openings,
    "regret-curves": regret_curves.regret_curves,
    "other-games": other_games.other_games,
    "teams": beyond.teams,
    "frozen-lake": beyond.frozen_lake,
    "connect-four": beyond.connect_four,
    "kept-tree": beyond.kept_tree,
}
app = typer.Typer(add_completion=False, no_args_is_help=True, help="Rerun the papers' experiments.")


def _add(name: str, experiment: Callable[[Study], None]) -> None:
    @app.command(name, help=experiment.__doc__)
    def command(
        full: Annotated[bool, typer.Option("--full/--quick", help="The size of the run.")] = False,
        times: Annotated[int, typer.Option(min=1, help="Multiplies the number of runs.")] = 1,
        playouts: Annotated[
            list[int] | None, typer.Option(min=1, help="Budgets of a round robin.")
        ] = None,
        seed: int = 0,
        out: Annotated[Path, typer.Option(help="For the results and the plot.")] = Path("results"),
        workers: Annotated[int | None, typer.Option(min=1, help="Of a round robin.")] = None,
    ) -> None:
        study = Study(name, full, seed, out, times, tuple(playouts or ()), workers)
        experiment(study)
        print(f"\nSaved {study.path('.png')}, and the results beside it")


for _name, _experiment in EXPERIMENTS.items():
    _add(_name, _experiment)

if __name__ == "__main__":
    app()
