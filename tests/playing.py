"""Small helpers that several test modules share."""

import rts_env


def play(state, first, second, cycles=5000, seed=0, recorder=None):
    """Plays two bots against each other, in place."""
    bots = [rts_env.bot(first, seed), rts_env.bot(second, seed + 1)]
    while not state.is_over() and state.time < cycles:
        orders = [bot.orders(state, player) for player, bot in enumerate(bots)]
        if recorder:
            recorder.record(state, *orders)
        for player in (0, 1):
            state.issue(player, orders[player])
        state.advance(cycles - state.time, until_decision=True)
    return state


def unit_at(state, x, y):
    return next((unit for unit in state.units if (unit.x, unit.y) == (x, y)), None)


def order_of(state, x, y):
    unit_id = unit_at(state, x, y).id
    return next((pending.order for pending in state.pending if pending.unit_id == unit_id), None)
