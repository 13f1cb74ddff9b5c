"""Java microRTS's bots as players."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents import checks
from agents.rts.java.peer import java_class, require_java
from agents.rts.java.tuning import seed_java, set_budget
from agents.rts.java.twin import Twin, java_json
from rts_env import State, UnitOrder
from rts_env.checks import player_number, unknown
from rts_env.formats.positions import order_from
from rts_jit import seed_from

_CLASSES = {
    "coac": "ai.coac.CoacAI",
    "mayari": "mayariBot.mayari",
    "droplet": "GNS.Droplet",
    "tiamat": "ai.competition.tiamat.Tiamat",
    "izanagi": "ai.competition.IzanagiBot.Izanagi",
    "mixed-bot": "ai.JZ.MixedBot",
    "guided-rojo": "ai.competition.GRojoA3N.GuidedRojoA3N",
    "naive-mcts": "ai.mcts.naivemcts.NaiveMCTS",
    "worker-rush": "ai.abstraction.WorkerRush",
    "light-rush": "ai.abstraction.LightRush",
    "heavy-rush": "ai.abstraction.HeavyRush",
    "ranged-rush": "ai.abstraction.RangedRush",
    "random": "ai.RandomAI",
    "random-biased": "ai.RandomBiasedAI",
    "passive": "ai.PassiveAI",
}
_WATCH_THE_CLOCK = ("droplet", "tiamat", "izanagi", "mixed-bot")


def java_bot_names() -> list[str]:
    return list(_CLASSES)


class JavaBot:
    """One of `java_bot_names()`, or the full name of a class in the peer or in `jar`.

    `playouts` and `seconds` replace a searching bot's own budget for a decision. The JVM starts at
    the first decision. A copy or a pickle holds no Java object: its bot starts afresh.
    """

    acts_every_cycle = True  # as in microRTS, where bots may also order busy units

    def __init__(
        self,
        name: str,
        *,
        jar: str | os.PathLike[str] | None = None,
        playouts: int | None = None,
        seconds: float | None = None,
        seed: int | None = 0,
    ) -> None:
        if not isinstance(name, str) or not (name in _CLASSES or "." in name or jar):
            raise unknown("Java bot", name, _CLASSES)
        if jar is not None and not os.path.exists(jar):
            raise FileNotFoundError(f"there is no jar {os.fspath(jar)!r}")
        if playouts is not None:
            checks.count("playouts", playouts, 1, 2**31 - 1)
            if name in _WATCH_THE_CLOCK:
                raise ValueError(f"java:{name} counts no playouts: give it seconds")
        if seconds is not None:
            checks.number("seconds", seconds, 0.001, 10**6)
        require_java()
        self.name, self.jar = name, None if jar is None else Path(jar).resolve()
        self.playouts, self.seconds = playouts, seconds
        self._seed = seed_from(seed)
        self._twin: Twin | None = None
        self._bot: Any = None
        self._time, self._fogged = 0, False

    def reset(self) -> None:
        """A new game gets a new Java object, since many bots keep state."""
        self._twin = self._bot = None

    @property
    def comparisons(self) -> int:
        """How many positions of this game were compared with Java's."""
        return 0 if self._twin is None else self._twin.comparisons

    def reseed(self, seed: int | None) -> None:
        """Takes effect with the next game."""
        self._seed = seed_from(seed)

    def prepare(self, state: State, player: int) -> None:
        """Starts the JVM and makes the bot, so that neither counts as thinking."""
        self._twin, self._time = Twin(state), state.time
        self._fogged = any(state.position().unseen)
        self._bot = self._new_bot(self._twin.table)
        self._seed = seed_java(self._bot, self._seed)

    def orders(self, state: State, player: int) -> dict[int, UnitOrder]:
        """By unit ID. Ask every cycle. Raises `MismatchError` if the two engines differ."""
        player = player_number(player)
        if self._twin is None or state.time < self._time or state.rules != self._twin.rules:
            self.prepare(state, player)
        assert self._twin is not None
        self._twin.follow(state, self._fogged)
        self._twin.reserve_ids()
        self._time, game = state.time, self._twin.game
        if self._fogged:
            game = java_class("rts.PartiallyObservableGameState")(game, player)
        if (self.playouts or self.seconds) and state.has_idle_units(player):
            # Some bots make their inner searches only as they play.
            set_budget(self._bot, self.playouts, self.seconds)
        action = self._bot.getAction(player, game)
        if action is None or action.isEmpty():
            return {}
        own = {unit.id for unit in state.units if unit.owner == player}
        given = (entry for entry in java_json(action) if entry["unitID"] in own)
        return {entry["unitID"]: order_from(entry["unitAction"]) for entry in given}

    def observe_orders(self, state: State, *orders: Mapping[int, UnitOrder]) -> None:
        """Both players' orders, about to be issued to the true `state`."""
        if self._twin is not None:
            self._twin.play(state, *orders)

    def act(self, env: Any, name: str | None = None) -> Any:
        """The action for the player `name` of an environment; no name for Gymnasium."""
        env, who = getattr(env, "unwrapped", env), (() if name is None else (name,))
        state = env.forward_model(*who)
        orders = self.orders(state, env.player_index(*who))
        for pending in state.pending:  # An action holds orders for idle units only.
            orders.pop(pending.unit_id, None)
        return env.action_from_orders(*who, orders)

    def _new_bot(self, table: Any) -> Any:
        name = _CLASSES.get(self.name, self.name)
        try:
            kind = java_class(name, _loader(self.jar) if self.jar else None)
        except (TypeError, java_class("java.lang.ClassNotFoundException")):
            raise ValueError(f"there is no class {name} in {self.jar or 'microRTS'}") from None
        if not issubclass(kind, java_class("ai.core.AI")):
            raise ValueError(f"{name} is no microRTS bot: it does not extend ai.core.AI")
        takes = [list(made.getParameterTypes()) for made in kind.class_.getConstructors()]
        if [table.getClass()] not in takes and [] not in takes:
            raise ValueError(f"{name} needs a constructor that takes a UnitTypeTable, or nothing")
        bot = kind(table) if [table.getClass()] in takes else kind()
        if (self.playouts or self.seconds) and not set_budget(bot, self.playouts, self.seconds):
            raise ValueError(f"java:{self.name} does not search, so it takes no budget")
        return bot

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_twin": None, "_bot": None}

    def __repr__(self) -> str:
        return f"JavaBot({self.name!r})"


@functools.cache
def _loader(jar: Path) -> Any:
    address = java_class("java.io.File")(str(jar)).toURI().toURL()
    peer = java_class("ai.core.AI").class_.getClassLoader()
    return java_class("java.net.URLClassLoader")([address], peer)
