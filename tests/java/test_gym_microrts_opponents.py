from wrappers.gym_microrts import MicroRTSGridModeVecEnv, microrts_ai


def test_in_the_gym_microrts_class(java):
    maps = ["bases-workers-8x8"]
    env = MicroRTSGridModeVecEnv(0, 2, ai2s=[microrts_ai.coacAI] * 2, map_paths=maps)
    env.reset()
    for _ in range(1500):
        _, _, done, infos = env.step([[0] * 64 * 7] * 2)
        if done[0]:
            break
    assert infos[0]["raw_rewards"][0] == -1
