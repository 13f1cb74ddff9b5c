"""Thinking leaves no trace, and the wrappers that change a game are kept."""

import csv
import logging
import socket
import threading

import gymnasium
import pettingzoo
import pytest
from gymnasium import spaces
from pettingzoo.utils import BaseParallelWrapper

from agents import UCT
from agents.adapters.recorders import only_watches

log = logging.getLogger(__name__)


class Lever(gymnasium.Env):
    action_space, observation_space = spaces.Discrete(2), spaces.Discrete(1)

    def step(self, action):
        return 0, float(action), True, False, {}


class Diary(gymnasium.Wrapper):
    """It holds nothing that would give it away."""

    def __init__(self, env, path):
        super().__init__(env)
        self.path, self.total = path, 0

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.total += reward
        self.note(reward)
        return observation, reward, terminated, truncated, info

    def note(self, reward):
        print(reward)
        with open(self.path, "a") as file:
            file.write(f"{reward}\n")


class LoudlyUpsideDown(gymnasium.RewardWrapper):
    def __init__(self, env, file):
        super().__init__(env)
        self.file, self.rows, self.lock, self.log = file, csv.writer(file), threading.Lock(), log

    def reward(self, reward):
        with self.lock:
            print(reward, file=self.file, flush=True)
            self.rows.writerow([reward])
            self.log.warning("%s", reward)
        return -reward


def test_a_wrapper_that_only_logs_is_passed_over(tmp_path, capsys):
    env = Diary(gymnasium.wrappers.TransformReward(Lever(), lambda r: -r), tmp_path / "diary")
    assert UCT(playouts=5).act(env) == 0
    assert not list(tmp_path.iterdir())
    assert not capsys.readouterr().out


def test_a_wrapper_that_logs_and_changes_the_game_is_kept_and_silenced(tmp_path, caplog):
    with open(tmp_path / "log", "w") as file:
        env = LoudlyUpsideDown(Lever(), file)
        with env.lock:
            assert UCT(playouts=5).act(env) == 0
    assert not (tmp_path / "log").read_text()
    assert not caplog.records


class OtherAction(gymnasium.Wrapper):
    def step(self, action):
        action = 1 - action
        return self.env.step(action)


class OtherReward(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, terminated, truncated, info = super().step(action)
        reward *= -1
        return observation, reward, terminated, truncated, info


class OtherInfo(gymnasium.Wrapper):
    def step(self, action):
        results = self.env.step(action)
        self.mark(results[4])
        return results

    def mark(self, info):
        info["action_mask"] = [1, 0]


class Meddling(gymnasium.Wrapper):
    def step(self, action):
        self.unwrapped.nudge()
        return self.env.step(action)


class Twice(gymnasium.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


class Sometimes(gymnasium.Wrapper):
    def step(self, action):
        if action:
            return 0, 0, True, False, {}
        return self.env.step(action)


class Masking(gymnasium.Wrapper):
    def action_masks(self):
        return [1, 0]


class Narrower(gymnasium.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = spaces.Discrete(1)


class Sharing(BaseParallelWrapper):
    def step(self, actions):
        observations, rewards, terminations, truncations, infos = self.env.step(actions)
        rewards.update(dict.fromkeys(rewards, 0))
        return observations, rewards, terminations, truncations, infos


CHANGING = [OtherAction, OtherReward, OtherInfo, Meddling, Twice, Sometimes, Masking, Narrower]


@pytest.mark.parametrize("wrapper", [*CHANGING, lambda env: gymnasium.wrappers.TimeLimit(env, 3)])
def test_any_sign_of_changing_the_game_keeps_a_wrapper(wrapper):
    assert not only_watches(wrapper(Lever()))


def test_pettingzoos_wrappers_are_judged_alike():
    assert only_watches(BaseParallelWrapper(pettingzoo.ParallelEnv()))
    assert not only_watches(Sharing(pettingzoo.ParallelEnv()))


def test_no_video_is_written(tmp_path):
    pytest.importorskip("moviepy")
    pytest.importorskip("pygame")
    pole = gymnasium.make("CartPole-v1", render_mode="rgb_array")
    env = gymnasium.wrappers.RecordVideo(pole, str(tmp_path / "videos"), lambda episode: True)
    env.reset(seed=0)
    UCT(playouts=3, horizon=3).act(env)
    assert not list((tmp_path / "videos").iterdir())
    assert len(env.recorded_frames) == 1
    env.close()


def test_the_layer_that_cannot_be_copied_is_named():
    with socket.socket() as unconnected:
        middle = OtherAction(Lever())
        middle.line = unconnected
        with pytest.raises(TypeError, match=r"^OtherAction cannot be copied"):
            UCT().act(OtherReward(middle))
        inner = Lever()
        inner.line = unconnected
        with pytest.raises(TypeError, match=r"^Lever cannot be copied"):
            UCT().act(OtherReward(inner))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_physics_engine_gets_the_documented_error():
    pytest.importorskip("Box2D")
    env = gymnasium.make("LunarLander-v3")
    env.reset(seed=0)
    with pytest.raises(TypeError, match=r"^LunarLander cannot be copied"):
        UCT(playouts=5).act(env)


class LogsTheGame(gymnasium.Wrapper):
    def step(this, action):
        results = this.env.step(action)
        row = {"action": action}
        row["reward"] = results[1]
        log.info("%s %s %s", this.env.spec, str(this.unwrapped.metadata), row)
        print(f"{this.unwrapped.action_space}")
        return results


class MeddlesInALog(gymnasium.Wrapper):
    def step(self, action):
        print(self.unwrapped.nudge())
        return self.env.step(action)


class HandsTheGameOn(gymnasium.Wrapper):
    def step(self, action):
        print(log.nudge(self.unwrapped))
        return self.env.step(action)


class MarksThroughAList(gymnasium.Wrapper):
    def step(self, action):
        results = self.env.step(action)
        infos = [results[4]]
        infos[0]["action_mask"] = [1, 0]
        return results


def test_a_wrapper_may_read_the_game_for_its_log():
    assert only_watches(LogsTheGame(Lever()))
    for kind in (MeddlesInALog, HandsTheGameOn, MarksThroughAList):
        assert not only_watches(kind(Lever())), kind


@pytest.mark.parametrize("declared", [False, True])
def test_a_wrapper_may_declare_that_it_only_watches(declared):
    env = OtherReward(Lever())
    env.only_watches = declared
    assert UCT(playouts=5).act(env) == declared
