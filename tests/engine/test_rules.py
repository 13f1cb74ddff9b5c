"""One small position for each rule, the odd ones above all."""

import math
from dataclasses import replace

import pytest

from rts_env import UnitOrder, load_rules, load_state
from tests.playing import order_of, unit_at

UP, RIGHT, DOWN, LEFT = range(4)


def give(state, x, y, order):
    unit = unit_at(state, x, y)
    return state.issue(unit.owner, {unit.id: order})


def test_a_unit_stays_on_its_cell_until_its_move_is_done():
    state = load_state("W..\n..w")
    give(state, 0, 0, UnitOrder.move(RIGHT))
    state.advance(9)
    assert unit_at(state, 0, 0)
    state.advance()
    assert unit_at(state, 1, 0)
    assert not state.pending


def test_two_units_can_kill_each_other():
    state = load_state("Ww\n..")
    give(state, 0, 0, UnitOrder.attack(1, 0))
    give(state, 1, 0, UnitOrder.attack(0, 0))
    state.advance(50)
    assert (state.is_over(), state.winner, state.time, state.units) == (True, None, 5, ())
    assert (state.value(0), state.value(0, "reference")) == (0, 0.5)


def test_a_blow_that_lands_first_cancels_the_other():
    state = load_state("Ww\n..")
    give(state, 0, 0, UnitOrder.attack(1, 0))
    state.advance()
    give(state, 1, 0, UnitOrder.attack(0, 0))
    state.advance(50)
    assert state.winner == 0


def test_an_attack_hits_a_friend_that_has_taken_the_cell():
    rules = load_rules().with_type("Ranged", attack_time=25)
    state = load_state("R.w.\n..W.", rules)
    give(state, 0, 0, UnitOrder.attack(2, 0))
    give(state, 2, 0, UnitOrder.move(RIGHT))
    state.advance(10)
    give(state, 2, 1, UnitOrder.move(UP))
    state.advance(15)
    assert [unit.type for unit in state.units if unit.owner == 0] == ["Ranged"]


def test_the_last_harvest_is_a_full_load_and_a_return_takes_the_move_time():
    rules = load_rules().with_type("Worker", harvest_amount=30, return_time=99)
    state = load_state("$WB\n..b", rules)
    give(state, 1, 0, UnitOrder.harvest(LEFT))
    state.advance(20)
    assert (unit_at(state, 0, 0), unit_at(state, 1, 0).load) == (None, 30)
    give(state, 1, 0, UnitOrder.return_load(RIGHT))
    state.advance(10)
    assert state.funds == (35, 5)


def test_an_illegal_order_becomes_a_wait_of_its_own_length():
    state = load_state("W.\n.b")
    assert give(state, 0, 0, UnitOrder.produce(RIGHT, "Base")) == 1
    assert order_of(state, 0, 0) == UnitOrder.wait(250)


@pytest.mark.parametrize(("policy", "movers"), [(1, [[], []]), (3, [[0], [1]])])
def test_a_contested_cell(policy, movers):
    state = load_state("L.h\nL.h", load_rules(conflict_policy=policy))
    for row, expected in enumerate(movers):
        give(state, 0, row, UnitOrder.move(RIGHT))
        give(state, 2, row, UnitOrder.move(LEFT))
        orders = [order_of(state, 0, row), order_of(state, 2, row)]
        assert [p for p in (0, 1) if orders[p] != UnitOrder.wait(8)] == expected


def test_the_coin_is_fair_and_seeded():
    def first_moves(seed):
        state = load_state("L.h\n...", load_rules(conflict_policy=2), seed=seed)
        give(state, 0, 0, UnitOrder.move(RIGHT))
        give(state, 2, 0, UnitOrder.move(LEFT))
        assert (order_of(state, 0, 0).cycles is None) != (order_of(state, 2, 0).cycles is None)
        return order_of(state, 0, 0).cycles is None

    results = [first_moves(seed) for seed in range(200)]
    assert 70 < sum(results) < 130
    assert results[:20] == [first_moves(seed) for seed in range(20)]


def test_a_claim_from_an_earlier_cycle_wins():
    state = load_state("L.h\n...")
    give(state, 0, 0, UnitOrder.move(RIGHT))
    state.advance()
    give(state, 2, 0, UnitOrder.move(LEFT))
    assert [order_of(state, x, 0) for x in (0, 2)] == [UnitOrder.move(RIGHT), UnitOrder.wait(1)]


def test_costs_conflict_only_in_pairs_and_the_last_product_goes_unmade():
    state = load_state("funds 2\nB.B.B.\n.....b")
    for x in (0, 2, 4):
        give(state, x, 0, UnitOrder.produce(RIGHT, "Worker"))
    assert len([p for p in state.pending if p.order.unit_type]) == 3
    assert state.funds[0] == 2
    state.advance(50)
    assert [unit.x for unit in state.units if unit.type == "Worker"] == [1, 3]
    assert state.funds[0] == 0


def test_an_order_to_a_busy_unit_keeps_its_place_and_starts_now():
    state = load_state("W.W\n...\n..w")
    give(state, 0, 0, UnitOrder.move(RIGHT))
    give(state, 2, 0, UnitOrder.wait(30))
    state.advance(4)
    give(state, 0, 0, UnitOrder.move(DOWN))
    assert [(p.order, p.issued) for p in state.pending] == [
        (UnitOrder.move(DOWN), 4),
        (UnitOrder.wait(30), 0),
    ]
    state.advance(10)
    assert unit_at(state, 0, 1)


def test_damage_is_uniform_and_inclusive():
    losses = set()
    for seed in range(120):
        state = load_state("Hb\n..", "nondeterministic", seed=seed)
        give(state, 0, 0, UnitOrder.attack(1, 0))
        state.advance(5)
        losses.add(10 - unit_at(state, 1, 0).hit_points)
    assert losses == set(range(7))


def test_the_three_evaluations():
    position = load_state("funds 1 0\nL.\n.w").position()
    light, worker = position.units
    state = load_state(
        replace(position, units=(light._replace(hit_points=1), worker._replace(load=1)))
    )
    assert state.value(0) == pytest.approx(2 * 60 / (60 + 50) - 1) == -state.value(1)
    assert state.value(0, "reference") == pytest.approx(2 * 20 / (20 + 50) - 1)
    assert state.value(0, "difference") == pytest.approx(2 * math.sqrt(1 / 4) - 1)


def test_fog_is_a_disc_that_walls_do_not_block():
    state = load_state("L#w.\n....\n.$.b")
    assert state.visible(0).astype(int).tolist() == [[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0]]
    assert [unit.type for unit in state.seen_by(0).units] == ["Light", "Worker"]


def test_a_fogged_view_tells_nothing_of_what_is_out_of_sight():
    one = load_state("funds 5 1\nL......\n.w....b\n......w")
    other = load_state("funds 5 9\nL.....k\n.w....$\n.....hh")
    give(other, 5, 2, UnitOrder.move(UP))
    assert one.seen_by(0) == other.seen_by(0)
    assert (one.seen_by(0).playouts(20) == other.seen_by(0).playouts(20)).all()
    assert not load_state("L......b\n........").seen_by(0).is_over()


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (UnitOrder.move(UP), "off the map"),
        (UnitOrder.move(RIGHT), "is a wall"),
        (UnitOrder.move(LEFT), "occupied by Resource"),
        (UnitOrder.harvest(DOWN), "no mine"),
        (UnitOrder.return_load(DOWN), "no load"),
        (UnitOrder.produce(DOWN, "Base"), "costs 10, and the funds are 5"),
        (UnitOrder.produce(DOWN, "Light"), "not able"),
        (UnitOrder.attack(1, 1), "no enemy"),
        (UnitOrder.attack(2, 1), "beyond its range of 1"),
    ],
)
def test_why_an_order_is_illegal(order, reason):
    state = load_state("$W#\n..b")
    assert reason in state.why_illegal(unit_at(state, 1, 0).id, order)
