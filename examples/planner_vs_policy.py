"""NaïveMCTS plays a policy. Put your own network in place of `policy`.

python examples/planner_vs_policy.py
"""

import numpy as np

import rts_env
from agents import NaiveMCTS

env = rts_env.parallel_env(map="bases-workers-8x8", wait_cycles=10, render_mode="ansi")
planner = NaiveMCTS(playouts=200, seed=0)
space = env.action_space("player_1")
space.seed(0)


def policy(observation: dict[str, np.ndarray]) -> np.ndarray:
    return space.sample(observation["action_mask"])


observations, infos = env.reset(seed=0)
while env.agents:
    actions = {
        "player_0": planner.act(env, "player_0"),  # searches env.forward_model("player_0")
        "player_1": policy(observations["player_1"]),
    }
    observations, rewards, terminations, truncations, infos = env.step(actions)
print(env.render())
print({1: "The planner won", 0: "A draw", -1: "The policy won"}[rewards["player_0"]])
