"""Bounds far above real use, within which the engine's integers cannot overflow."""

MAP_SIDE = 512
UNIT_TYPES = 250
ATTACK_RANGE = 64
SIGHT_RADIUS = 1024
TABLE_VALUE = 10**6  # costs, hit points, damage, durations, harvest amounts
LOAD = 2**31 - 1
FUNDS = 10**12
WAIT = 10**9
TIME = 10**15
UNIT_ID = 2**62
FILE_BYTES = 32 * 2**20  # maps, tables and states
TRACE_BYTES = 256 * 2**20  # unzipped
NESTING = 32
