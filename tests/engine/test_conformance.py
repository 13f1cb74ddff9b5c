"""The engine against what Java microRTS recorded."""

import gzip
import json
import math

import numpy as np
import pytest

import rts_env
from rts_env.formats.positions import order_from
from tests.playing import play
from tests.recordings import MICRORTS, RECORDED

pytestmark = pytest.mark.shared


@pytest.mark.parametrize(
    ("folder", "count"), [(MICRORTS / "traces", 186), (RECORDED / "games", 54)]
)
def test_every_trace_replays(folder, count):
    cycles = [rts_env.verify_trace(path) for path in sorted(folder.glob("*.zip"))]
    assert len(cycles) == count
    assert min(cycles) > 0


def test_every_map_loads_and_plays():
    paths = sorted((MICRORTS / "maps").rglob("*.xml"))
    assert len(paths) == 140
    for path in paths:
        state = rts_env.load_state(path)
        one_sided = len({unit.owner for unit in state.units} - {-1}) < 2
        play(state, "worker-rush", "random-biased", cycles=60)
        assert state.time > 0 or one_sided, path
        assert rts_env.load_state(state.to_dict()) == state


@pytest.mark.parametrize("name", ["original", "finetuned", "nondeterministic"])
def test_standard_tables(name):
    assert rts_env.load_rules(RECORDED / "tables" / f"{name}.json") == rts_env.load_rules(name)


def test_a_users_table_plays():
    state = rts_env.load_state("bases-workers-8x8", MICRORTS / "custom-table.json")
    assert {unit.hit_points for unit in state.units if unit.type == "Base"} == {50}
    assert play(state, "light-rush", "passive").winner == 0


def test_legal_orders_branching_factors_and_evaluations():
    positions = json.loads(gzip.decompress((RECORDED / "positions.json.gz").read_bytes()))
    assert len(positions) == 195
    for position in positions:
        state, name = rts_env.load_state(position["state"]), position["name"]
        ours = state.legal_orders(0) | state.legal_orders(1)
        assert {i: sorted(map(str, orders)) for i, orders in ours.items()} == {
            int(i): sorted(str(order_from(order)) for order in orders)
            for i, orders in position["legal"].items()
        }, name
        for player, expected in enumerate(position["branching"]):
            assert expected is None or state.branching_factor(player) == expected, name
        assert state.value(0, "reference") == pytest.approx(position["evaluation"], abs=1e-6), name


@pytest.mark.parametrize("number", range(7))
def test_playout_statistics(number):
    position = json.loads((RECORDED / "benchmark_positions.json").read_text())[number]
    state, recorded = rts_env.load_state(position["state"]), position["playouts"]
    ends = [state.clone() for _ in range(1500)]
    for seed, end in enumerate(ends):
        end.reseed(seed)
        end.playout(100)
    samples = {
        "evaluation": state.playouts(10_000, evaluation="reference"),
        "units": [len(end.units) for end in ends],
        "funds0": [end.funds[0] for end in ends],
    }
    for name, values in samples.items():
        error = math.sqrt(recorded[name]["sd"] ** 2 / recorded["n"] + np.var(values) / len(values))
        assert abs(np.mean(values) - recorded[name]["mean"]) <= 4 * error, name


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("bases-workers-8x8", "8x8/basesWorkers8x8A.xml"),
        ("bases-workers-16x16", "16x16/basesWorkers16x16A.xml"),
        ("bases-workers-24x24", "24x24/basesWorkers24x24A.xml"),
        ("bases-workers-32x32", "basesWorkers32x32A.xml"),
        ("8x8-1base", "8x8/OneBaseWorker8x8.xml"),
        ("8x8-4base", "8x8/FourBasesWorkers8x8.xml"),
        ("12x12-3base", "12x12/ThreeBasesWorkers12x12.xml"),
        ("melee-8x8", "8x8/melee8x8Mixed6.xml"),
    ],
)
def test_built_in_maps_have_the_public_layouts(name, path):
    ours, theirs = rts_env.load_state(name), rts_env.load_state(MICRORTS / "maps" / path)
    assert str(ours) == str(theirs)
    assert sorted(unit[1:] for unit in ours.units) == sorted(unit[1:] for unit in theirs.units)
