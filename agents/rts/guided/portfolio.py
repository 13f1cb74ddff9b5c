"""The styles among which the strategy chooses, and those that it expects of an opponent."""

from rts_env.bots.tactician.style import MANY

_RUSH = {"barracks": 0, "spare_workers": MANY}
_LIGHT, _HEAVY = {"light": 1, "heavy": 0, "ranged": 0}, {"heavy": 1, "ranged": 0}
_RANGED = {"heavy": 0, "ranged": 1}
_HOLD = {"mass": 12, "caution": 100}

STYLES = [
    {**_RUSH, "harvesters": 1},
    {**_RUSH, "harvesters": 2},
    {**_RUSH, "harvesters": 3},
    {**_RUSH, "harvesters": 2, "mass": 8, "guard": 4},
    {**_RUSH, "harvesters": 4, "mass": 8, "guard": 4},
    {**_RUSH, "harvesters": 0},
    *(
        {**mix, **economy, **stance}
        for mix in (_LIGHT, _HEAVY, _RANGED, {})
        for economy in (
            {"harvesters": 2, "barracks_after": 1},
            {"harvesters": 4, "barracks": 2, "barracks_after": 3},
        )
        for stance in ({}, _HOLD)
    ),
]

_PLAIN = {"patience": 0, "kiting": 0, "siege": 0}
OPPONENTS = [
    {**_RUSH, "harvesters": 1, **_PLAIN},
    {**_RUSH, "harvesters": 2},
    {**_LIGHT, "harvesters": 1, "barracks_after": 1, "matches_workers": 0, **_PLAIN},
    {**_RANGED, "harvesters": 2, "barracks_after": 1, **_PLAIN},
    {**_HEAVY, "harvesters": 2},
    {"harvesters": 3},
    {**_LIGHT, "harvesters": 3, "barracks": 2},
    {**_RANGED, "harvesters": 3, **_HOLD},
]
