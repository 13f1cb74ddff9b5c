"""An action space and its mask as variables and options."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

Menu = list[Sequence[int]]  # for each variable, the numbers that it may take


def sizes_of(space: Any) -> list[int]:
    if isinstance(space, spaces.Discrete):
        return [int(space.n)]
    if isinstance(space, spaces.MultiDiscrete):
        return space.nvec.ravel().tolist()
    kind = "continuous" if isinstance(space, spaces.Box) else "not supported"
    raise TypeError(f"the actions of {space} are {kind}; planners need Discrete or MultiDiscrete")


def mask_in(*sources: Any) -> Any:
    """The first mask among observations and infos, or None."""
    for source in sources:
        if isinstance(source, Mapping) and source.get("action_mask") is not None:
            return source["action_mask"]
    return None


def _flat(mask: Any) -> Any:
    if isinstance(mask, tuple | list) and not all(map(np.isscalar, mask)):
        return np.concatenate([_flat(part) for part in mask])
    return np.ravel(mask)


def menu_of(space: Any, mask: Any) -> Menu:
    """Where a mask allows nothing, the environment ignores the variable: it takes 0."""
    sizes = sizes_of(space)
    if mask is None:
        return [range(size) for size in sizes]
    flat = _flat(mask)
    if len(flat) != sum(sizes):
        raise ValueError(f"an action mask of {space} has {sum(sizes)} entries, not {len(flat)}")
    parts = [flat] if len(sizes) == 1 else np.split(flat, np.cumsum(sizes[:-1]))
    return [part.nonzero()[0].tolist() or [0] for part in parts]


def action_of(space: Any, menu: Menu, choice: Sequence[int]) -> Any:
    numbers = [allowed[option] for allowed, option in zip(menu, choice, strict=True)]
    if isinstance(space, spaces.Discrete):
        return int(space.start) + numbers[0]
    return (np.reshape(numbers, space.shape) + space.start).astype(space.dtype)
