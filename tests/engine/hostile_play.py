"""Random tables, maps and orders. Run as a program, with Numba's bounds checks on."""

import pickle
import random

import rts_env
from rts_env import Position, Rules, Unit, UnitOrder, UnitType, limits


def random_rules(dice):
    names = [f"Type{n}" for n in range(dice.choice([1, 3, 7, 30]))]

    def amount():
        return dice.choice([0, 1, 1, 2, 3, 9, 64, limits.TABLE_VALUE])

    def kind(name):
        low, high = sorted([amount(), amount()])
        return UnitType(
            name, amount(), max(1, amount()), low, high, dice.choice([0, 1, 1, 2, 5, 64]),
            *(amount() for _ in range(6)), dice.choice([0, 2, limits.SIGHT_RADIUS]),
            *(dice.random() < chance for chance in (0.2, 0.4, 0.6, 0.8, 0.7)),
            tuple(dice.sample(names, dice.randint(0, min(4, len(names))))),
        )  # fmt: skip

    return Rules(tuple(map(kind, names)), dice.randint(1, 3))


def random_position(dice, rules):
    width, height = dice.randint(1, 14), dice.randint(2, 14)
    cells = dice.sample(range(width * height), width * height)
    taken, share = cells[: max(2, int(len(cells) * dice.random()))], dice.choice([0, 0.3])
    units = tuple(
        Unit(
            limits.UNIT_ID // 2 - n, dice.choice(rules.types).name,
            n if n < 2 else dice.randint(-1, 1),
            cell % width, cell // width, dice.choice([None, 1, limits.TABLE_VALUE]),
            dice.choice([0, 0, 1, 5, limits.LOAD]),
        )
        for n, cell in enumerate(taken)
    )  # fmt: skip
    walls = bytes(cell not in taken and dice.random() < share for cell in range(len(cells)))
    funds = tuple(dice.choice([0, 3, 20, limits.FUNDS // 2]) for _ in range(2))
    return Position(width, height, walls, funds, units, dice.choice([0, limits.TIME // 2]))


def random_order(dice, rules):
    direction = dice.randrange(4)
    return dice.choice(
        [
            UnitOrder.wait(dice.choice([-5, 0, 1, 64, limits.WAIT])),
            UnitOrder.move(direction),
            UnitOrder.harvest(direction),
            UnitOrder.return_load(direction),
            UnitOrder.produce(direction, dice.choice(rules.types).name),
            UnitOrder.attack(dice.choice([-(2**31), -1, 0, 1, 2, 2**31]), dice.randint(-1, 14)),
        ]
    )


def play(seed):
    dice = random.Random(seed)
    rules = random_rules(dice)
    state = rts_env.load_state(random_position(dice, rules), rules, remember=seed % 3 > 0)
    for _ in range(12):
        if state.is_over():
            break
        for player in (0, 1):
            own = [unit.id for unit in state.units if unit.owner == player]
            state.issue(player, [(dice.choice(own), random_order(dice, rules)) for _ in range(4)])
        view = state.seen_by(dice.randrange(2))
        (view.draw(seed) if view.has_belief else view).playouts(1, cycles=200)
        seats = ("tactician", dice.choice(rts_env.bot_names()))
        state.playouts(2, cycles=70, policy=seats if seed % 2 else seats[::-1])
        state.advance(dice.randint(1, 9))
        if not state.is_over():
            state.step(*([dice.randrange(n) for n in state.options(p)] for p in (0, 1)))
        assert pickle.loads(pickle.dumps(state)) == state


if __name__ == "__main__":
    for seed in range(250):
        print(seed, flush=True)
        play(seed)
    print("survived")
