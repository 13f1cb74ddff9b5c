"""The vector environment for Stable-Baselines3, with the masks that MaskablePPO asks for."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv

from rts_env.envs.options import INFO_KEYS
from rts_env.envs.vector import RTSVectorEnv

try:
    from stable_baselines3.common.vec_env import VecEnv
except ImportError as error:
    raise ImportError("wrappers.sb3 needs Stable-Baselines3: pip install sb3-contrib") from error

__all__ = ["SB3VecEnv"]

_MASK = "action_mask"
_BY_ROW = ("forward_model", "game_state", "player_index", "action_from_orders")


class SB3VecEnv(VecEnv):
    """Wraps `gymnasium.make_vec("rts_env/RTS-v0", ...)`, and sets it to same-step autoreset.

    The mask is taken out of the observation, so that a policy does not read it as input.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        core = getattr(env, "unwrapped", None)
        if not isinstance(core, RTSVectorEnv):
            raise TypeError(f'SB3VecEnv wraps make_vec("rts_env/RTS-v0"), not {env!r:.80}')
        if env is not core and core.autoreset_mode is not AutoresetMode.SAME_STEP:
            raise ValueError('under other wrappers, make it with autoreset_mode="same-step"')
        core.autoreset_mode = core.metadata["autoreset_mode"] = AutoresetMode.SAME_STEP
        self.env, self._core = env, core
        self._actions: Any = None
        space: Any = env.single_observation_space
        parts = {key: part for key, part in space.items() if key != _MASK}
        super().__init__(env.num_envs, spaces.Dict(parts), env.single_action_space)

    def reset(self) -> Any:
        if any(options != self._options[0] for options in self._options):
            raise ValueError("all rows must have the same reset options")
        seeds: Any = self._seeds
        observations, infos = self.env.reset(seed=seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = _by_row(infos)
        return self._kept(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, batched = self.env.step(self._actions)
        infos, ended = _by_row(batched), terminated | truncated
        finals = _by_row(batched["final_info"]) if ended.any() else []
        for row in np.flatnonzero(ended):
            self.reset_infos[row], infos[row] = infos[row], finals[row]
            infos[row]["terminal_observation"] = self._kept(batched["final_obs"][row])
        for info, cut_off in zip(infos, truncated.tolist(), strict=True):
            info["TimeLimit.truncated"] = cut_off
        return self._kept(observations), rewards.astype(np.float32), ended, infos

    def _kept(self, observations: dict[str, Any]) -> dict[str, Any]:
        """Stable-Baselines3 reads an observation after the next step, so it must not be reused."""
        parts = ((key, part) for key, part in observations.items() if key != _MASK)
        return {key: part if self._core.copy else part.copy() for key, part in parts}

    def action_masks(self) -> np.ndarray:
        return self._core.action_masks()

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Any:
        return self.env.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._core, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise ValueError(f"all rows share one {attr_name}")
        setattr(self._core, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        method, rows = getattr(self._core, method_name), self._get_indices(indices)
        if method_name in _BY_ROW:
            return [method(row, *args, **kwargs) for row in rows]
        result = method(*args, **kwargs)
        return [result[row] if isinstance(result, tuple | np.ndarray) else result for row in rows]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _by_row(infos: dict[str, Any]) -> list[dict[str, Any]]:
    rows = zip(*(infos[key].tolist() for key in INFO_KEYS), strict=True)
    return [dict(zip(INFO_KEYS, row, strict=True)) for row in rows]
