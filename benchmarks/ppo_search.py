"""What search adds to a network that was not trained for it: that of examples/ppo.py.

python examples/ppo.py --save policy.pt
python -m benchmarks.ppo_search policy.pt
"""

from argparse import Namespace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import torch
import typer

from agents.rts import NetworkSearch
from examples import ppo


def network_of(policy: ppo.Policy) -> Any:
    @torch.inference_mode()
    def network(observations: dict[str, Any]) -> Any:
        """Its critic predicts shaped rewards, so playouts give the values."""
        board, summary = policy.features(torch.from_numpy(observations["observation"]))
        masks = observations["action_mask"].reshape(*board.shape[:2], -1)
        games, cells = np.nonzero(masks[..., 0])
        logits = np.zeros(masks.shape, np.float32)
        logits[games, cells] = policy.actor(torch.cat([board[games, cells], summary[games]], 1))
        return logits, None

    return network


def record(search: NetworkSearch, opponent: str, count: int) -> str:
    """Of each row's first game."""
    games = ppo.make_games(Namespace(map="bases-workers-8x8", opponent=opponent), count, "random")
    games.reset(seed=0)
    playing, results = np.ones(count, bool), np.zeros(count)
    while playing.any():
        actions = np.zeros(games.action_space.shape, np.int64)
        actions[playing] = search.plan_batch(games, playing).actions
        _, _, terminated, truncated, infos = games.step(actions)
        ended = playing & (terminated | truncated)
        if ended.any():
            results[ended] = infos["final_info"]["reward_result"][ended]
        playing &= ~ended
    return "-".join(str(np.sum(results == result)) for result in (1, 0, -1))


def main(weights: Annotated[Path, typer.Argument(exists=True)], games: int = 100) -> None:
    """Prints a Markdown table of wins, draws and losses."""
    stored = torch.load(weights)
    policy = ppo.Policy(stored["first.weight"].shape[1])
    policy.load_state_dict(stored)
    print("| opponent | alone | with 32 simulations |\n| --- | --- | --- |")
    for opponent in ("worker-rush", "light-rush", "tactician"):
        searches = (NetworkSearch(network_of(policy), playouts=n) for n in (0, 32))
        print(f"| {opponent} | {' | '.join(record(s, opponent, games) for s in searches)} |")


if __name__ == "__main__":
    typer.run(main)
