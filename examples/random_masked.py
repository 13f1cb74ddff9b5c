"""Random legal orders against a bot, in 64 games at once.

python examples/random_masked.py
"""

from collections import Counter

import gymnasium

import rts_env  # noqa: F401  (registers the environment)

envs = gymnasium.make_vec(
    "rts_env/RTS-v0", num_envs=64, map="bases-workers-8x8", opponent="random", seat="random"
)
envs.action_space.seed(0)
observations, infos = envs.reset(seed=0)
results: Counter[int] = Counter()
while results.total() < 100:
    actions = envs.action_space.sample(observations["action_mask"])
    observations, rewards, terminated, truncated, infos = envs.step(actions)
    results.update(infos["reward_result"][terminated | truncated].tolist())
envs.close()
print(f"{results[1]} won, {results[0]} drawn, {results[-1]} lost")
