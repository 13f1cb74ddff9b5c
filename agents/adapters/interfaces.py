"""The three kinds of environment behind one interface. Each is only ever given a copy."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import gymnasium
import pettingzoo

from agents.adapters.actions import mask_in

Masks = dict[Any, Any]  # of the agents that act now; None where all actions are allowed


class Interface(Protocol):
    def space(self, env: Any, agent: Any) -> Any: ...

    def masks(self, env: Any, name: Any, given: Any) -> Masks:
        """Without a step's results to read them from. `given` is the caller's own mask, if any."""

    def step(self, env: Any, name: Any, actions: dict[Any, Any]) -> tuple[float, Masks]:
        """The reward of `name`, and the next masks: none once it has finished."""


def _layers(env: Any) -> Iterator[Any]:
    seen: list[Any] = []
    while env is not None and not any(env is layer for layer in seen):
        seen.append(env)
        yield env
        env = vars(env).get("env", vars(env).get("aec_env"))


def _ask(env: Any, method: str, *arguments: Any) -> Any:
    """None unless some layer has the method, and it takes these arguments."""
    for layer in _layers(env):
        if callable(getattr(type(layer), method, None)):
            try:
                inspect.signature(getattr(layer, method)).bind(*arguments)
            except TypeError:
                continue
            with contextlib.suppress(NotImplementedError):
                return getattr(layer, method)(*arguments)
    return None


def _current_mask(env: Any, *agent: Any) -> Any:
    for method in ("action_masks", "action_mask"):
        mask = _ask(env, method, *agent)
        if mask is not None:
            return mask
    if agent:
        every = _ask(env, "action_masks")
        if isinstance(every, Mapping):
            return every.get(agent[0])
        infos: Any = next(
            (vars(layer)["infos"] for layer in _layers(env) if "infos" in vars(layer)), {}
        )
        return mask_in(_ask(env, "observe", *agent), infos.get(agent[0]))
    return mask_in(_ask(env, "_get_obs"), _ask(env, "_get_info"))


class _Stepped:
    """What the kinds share whose masks come with the results of a step."""

    def __init__(self) -> None:
        self._root_is_unmasked = False
        self._asks_for_masks = False

    def _root_mask(self, env: Any, given: Any, *agent: Any) -> Any:
        found = _current_mask(env, *agent)
        self._asks_for_masks |= found is not None
        return found if given is None else given

    def _next_mask(self, env: Any, observation: Any, info: Any, *agent: Any) -> Any:
        mask = mask_in(observation, info)
        if mask is not None and self._root_is_unmasked:
            self._root_is_unmasked = False
            warnings.warn(
                "this environment gives action masks only with a step, so the action may be "
                "illegal: pass the current one, as in act(env, action_mask=mask)",
                stacklevel=2,
            )
        return _current_mask(env, *agent) if mask is None and self._asks_for_masks else mask


class SingleAgent(_Stepped):
    def space(self, env: Any, agent: Any) -> Any:
        return env.action_space

    def masks(self, env: Any, name: Any, given: Any) -> Masks:
        mask = self._root_mask(env, given)
        self._root_is_unmasked = mask is None
        return {None: mask}

    def step(self, env: Any, name: Any, actions: dict[Any, Any]) -> tuple[float, Masks]:
        observation, reward, terminated, truncated, info = env.step(actions[None])
        over = terminated or truncated
        return reward, {} if over else {None: self._next_mask(env, observation, info)}


class Parallel(_Stepped):
    def space(self, env: Any, agent: Any) -> Any:
        return env.action_space(agent)

    def masks(self, env: Any, name: Any, given: Any) -> Masks:
        if name not in env.agents:
            return {}
        masks = {a: self._root_mask(env, given if a == name else None, a) for a in env.agents}
        self._root_is_unmasked = masks[name] is None
        return masks

    def step(self, env: Any, name: Any, actions: dict[Any, Any]) -> tuple[float, Masks]:
        observations, rewards, terminations, truncations, infos = env.step(actions)
        if name not in env.agents or terminations.get(name) or truncations.get(name):
            return rewards.get(name, 0.0), {}
        return rewards.get(name, 0.0), {
            agent: self._next_mask(env, observations.get(agent), infos.get(agent), agent)
            for agent in env.agents
        }


class TurnBased:
    def space(self, env: Any, agent: Any) -> Any:
        return env.action_space(agent)

    def masks(self, env: Any, name: Any, given: Any) -> Masks:
        if name not in env.agents or _has_finished(env, name):
            return {}
        agent = env.agent_selection
        return {
            agent: mask_in(env.observe(agent), env.infos.get(agent)) if given is None else given
        }

    def step(self, env: Any, name: Any, actions: dict[Any, Any]) -> tuple[float, Masks]:
        env.step(*actions.values())
        reward = env.rewards.get(name, 0.0)
        while not _has_finished(env, name) and _has_finished(env, env.agent_selection):
            env.step(None)
        return reward, self.masks(env, name, None)


def _has_finished(env: Any, agent: Any) -> bool:
    return bool(env.terminations.get(agent, True) or env.truncations.get(agent, True))


def interface_for(env: Any) -> Interface:
    if isinstance(env, gymnasium.Env):
        return SingleAgent()
    if isinstance(env, pettingzoo.ParallelEnv):
        return Parallel()
    if isinstance(env, pettingzoo.AECEnv):
        return TurnBased()
    raise TypeError(
        f"{type(env).__name__} is no Gymnasium or PettingZoo environment of a single game. "
        "For a Game, call plan()"
    )
