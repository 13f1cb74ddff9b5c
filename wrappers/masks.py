"""Masks in the form that TorchRL's PettingZoo wrapper can sample from."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv
from pettingzoo.utils.wrappers import BaseParallelWrapper

_MASK = "action_mask"


def torchrl_masks(env: ParallelEnv) -> ParallelEnv:
    """Reshapes a parallel environment's masks for TorchRL.

    In the grid layout, a part of the action that allows nothing allows 0, which the game
    ignores there. In the units layout, the mask becomes [slots, choices].
    """
    if not isinstance(env, ParallelEnv) or not _has_flat_masks(env):
        raise TypeError(f"torchrl_masks wraps rts_env.parallel_env(), not {env!r:.80}")
    return _TorchRLMasks(env)


def _has_flat_masks(env: ParallelEnv) -> bool:
    name = env.possible_agents[0]
    seen, actions = env.observation_space(name), env.action_space(name)
    return (
        isinstance(actions, spaces.MultiDiscrete)
        and isinstance(seen, spaces.Dict)
        and _MASK in seen.spaces
        and seen[_MASK].shape == (actions.nvec.sum(),)
    )


class _TorchRLMasks(BaseParallelWrapper):
    def __init__(self, env: ParallelEnv) -> None:
        super().__init__(env)
        sizes = env.action_space(env.possible_agents[0]).nvec
        self._starts = np.cumsum(sizes) - sizes
        by_units = (sizes == sizes[0]).all()  # A cell's numbers differ in size.
        self._shape = (len(sizes), int(sizes[0])) if by_units else (int(sizes.sum()),)
        self._spaces = {
            name: spaces.Dict(
                {**env.observation_space(name), _MASK: spaces.Box(0, 1, self._shape, np.int8)}
            )
            for name in env.possible_agents
        }

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        observations, infos = self.env.reset(seed=seed, options=options)
        return self._filled(observations), infos

    def step(self, actions: dict[str, Any]) -> Any:
        observations, *outcome = self.env.step(actions)
        return self._filled(observations), *outcome

    def clone(self) -> "_TorchRLMasks":
        return _TorchRLMasks(self.env.clone())

    def _filled(self, observations: dict[str, Any]) -> dict[str, Any]:
        for seen in observations.values():
            mask = seen[_MASK]
            mask[self._starts] |= 1 - np.maximum.reduceat(mask, self._starts)
            seen[_MASK] = mask.reshape(self._shape)
        return observations
