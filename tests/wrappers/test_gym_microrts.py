import numpy as np
import pytest

import rts_env
from tests.envs.grids import GAMES, load_game, one_hot
from tests.recordings import MICRORTS
from wrappers.gym_microrts import MicroRTSGridModeVecEnv, map_paths, microrts_ai

SMALL = ["maps/8x8/basesWorkers8x8.xml"]
WEIGHTS = np.array([10, 1, 1, 0.2, 1, 4])


@pytest.mark.shared
@pytest.mark.parametrize(("fog", "planes"), [(False, 29), (True, 27)])
@pytest.mark.parametrize("name", GAMES)
def test_it_reproduces_the_recorded_games(name, fog, planes):
    game, path = load_game(name)
    expected = np.delete(
        one_hot(game["fog_features" if fog else "features"]), range(planes, 29), -1
    )
    steps = len(game["actions"])
    envs = MicroRTSGridModeVecEnv(
        2, 0, fog, steps, map_paths=[path], reward_weight=WEIGHTS, planes=planes
    )
    observations = envs.reset()
    for time in range(steps):
        assert np.array_equal(observations, expected[time])
        assert np.array_equal(envs.get_action_mask(), game["masks"][time])
        observations, rewards, dones, infos = envs.step(game["actions"][time].reshape(2, -1))
        assert np.array_equal([info["raw_rewards"] for info in infos], game["rewards"][time])
        assert np.array_equal(rewards, game["rewards"][time] @ WEIGHTS)
        assert dones.tolist() == [time == steps - 1] * 2
    assert np.array_equal(observations, expected[0])


@pytest.mark.shared
def test_each_known_path_has_the_layout_of_its_built_in_map():
    def layout(source):
        state = rts_env.load_state(source)
        return state.walls.tolist(), state.funds, sorted(unit[1:] for unit in state.units)

    for path in map_paths._SAME_LAYOUT:
        assert layout(map_paths.resolve(path)) == layout(MICRORTS / path)


def test_a_file_of_the_users_wins_and_a_missing_one_is_explained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "maps" / "8x8").mkdir(parents=True)
    rts_env.load_state("melee-4x4").save_map(SMALL[0])
    assert MicroRTSGridModeVecEnv(2, 0, map_paths=SMALL).width == 4
    with pytest.raises(FileNotFoundError, match="maps folder"):
        MicroRTSGridModeVecEnv(2, 0, map_paths=["maps/8x8/other.xml"])


def test_it_has_the_originals_attributes_and_types():
    bots = [microrts_ai.workerRushAI, microrts_ai.randomBiasedAI]
    envs = MicroRTSGridModeVecEnv(
        num_selfplay_envs=2,
        num_bot_envs=2,
        render_theme=1,
        frame_skip=3,
        ai2s=bots,
        map_paths=["maps/16x16/basesWorkers16x16A.xml"],
        autobuild=False,
        jvm_args=["-Xmx1g"],
    )
    observations, masks = envs.reset(), envs.get_action_mask()
    assert (envs.num_envs, envs.height, envs.width) == (4, 16, 16)
    assert (observations.shape, masks.shape) == ((4, 16, 16, 29), (4, 256, 78))
    assert observations.dtype == masks.dtype == np.int32
    assert observations[0] in envs.observation_space
    assert envs.source_unit_mask.sum(axis=1).tolist() == [2] * 4
    assert envs.action_space.nvec.tolist() == envs.action_plane_space.nvec.tolist() * 256
    envs.step_async(np.zeros((4, 256, 7), np.int32))
    _, rewards, dones, infos = envs.step_wait()
    assert (rewards.dtype, dones.dtype, list(infos[3])) == (np.float64, bool, ["raw_rewards"])
    assert envs.render("rgb_array").shape == (544, 512, 3)
    assert [bot.__name__ for bot in bots] == ["workerRushAI", "randomBiasedAI"]
    envs.close()


def test_each_row_has_its_own_opponent_and_a_seed_fixes_the_games():
    def ends():
        bots = [microrts_ai.passiveAI, microrts_ai.lightRushAI, microrts_ai.randomBiasedAI]
        envs = MicroRTSGridModeVecEnv(0, 3, ai2s=bots, map_paths=SMALL, seed=3)
        first = envs.reset()
        for _ in range(260):
            last = envs.step(np.zeros((3, 448), int))[0]
        return first, last

    first, last = ends()
    assert np.array_equal(last, ends()[1])
    assert np.array_equal(last[0, ..., :21], first[0, ..., :21])
    assert last[1, ..., 16].sum() == 1  # barracks


def test_finished_games_take_the_cycle_maps_in_turn():
    envs = MicroRTSGridModeVecEnv(
        2, 0, max_steps=1, map_paths=SMALL, cycle_maps=["melee-4x4", "8x8-2base"]
    )
    envs.reset()
    own = [envs.step(np.zeros((2, 448), int))[0][0, ..., 11].sum() for _ in range(3)]
    assert own == [2, 4, 2]


def test_mutual_destruction_is_a_loss_for_both_as_in_the_original():
    envs = MicroRTSGridModeVecEnv(2, 0, map_paths=["W w\n. ."], reward_weight=[1, 0, 0, 0, 0, 0])
    envs.reset()
    actions = np.zeros((2, 4, 7), int)
    actions[0, 0, ::6], actions[1, 1, ::6] = (5, 25), (5, 23)
    assert [envs.step(actions)[1].tolist() for _ in range(5)] == [[0, 0]] * 4 + [[-1, -1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_selfplay_envs": 1}, "even"),
        ({"num_bot_envs": 1}, "ai2s needs 1"),
        ({"map_paths": SMALL * 3}, "needs 1 or 2"),
        ({"map_paths": SMALL[0]}, "a list"),
        ({"reward_weight": [1, 2]}, "6 finite"),
        ({"planes": 28}, "29 or 27"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        MicroRTSGridModeVecEnv(
            **{"num_selfplay_envs": 2, "num_bot_envs": 0, "map_paths": SMALL} | arguments
        )
