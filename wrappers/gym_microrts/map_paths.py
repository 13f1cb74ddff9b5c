"""What Gym-µRTS's map paths stand for."""

import os
from pathlib import Path
from typing import Any

_SAME_LAYOUT = {
    "maps/8x8/basesWorkers8x8.xml": "bases-workers-8x8",
    "maps/8x8/basesWorkers8x8A.xml": "bases-workers-8x8",
    "maps/16x16/basesWorkers16x16.xml": "bases-workers-16x16",
    "maps/16x16/basesWorkers16x16A.xml": "bases-workers-16x16",
    "maps/24x24/basesWorkers24x24.xml": "bases-workers-24x24",
    "maps/24x24/basesWorkers24x24A.xml": "bases-workers-24x24",
    "maps/basesWorkers32x32A.xml": "bases-workers-32x32",
    "maps/8x8/OneBaseWorker8x8.xml": "8x8-1base",
    "maps/8x8/TwoBasesWorkers8x8.xml": "8x8-2base",
    "maps/8x8/ThreeBasesWorkers8x8.xml": "8x8-3base",
    "maps/8x8/FourBasesWorkers8x8.xml": "8x8-4base",
    "maps/8x8/melee8x8Mixed6.xml": "melee-8x8",
    "maps/12x12/OneBaseWorker12x12.xml": "12x12-1base",
    "maps/12x12/TwoBasesWorkers12x12.xml": "12x12-2base",
    "maps/12x12/ThreeBasesWorkers12x12.xml": "12x12-3base",
    "maps/12x12/complexBasesWorkers12x12.xml": "12x12-4base",
}


def resolve(path: Any) -> Any:
    """A file at that very path comes first, since the user may have edited it."""
    if not isinstance(path, str | os.PathLike) or os.path.isfile(path):
        return path
    if Path(path).parts[:1] != ("maps",):
        return path
    if Path(path).as_posix() in _SAME_LAYOUT:
        return _SAME_LAYOUT[Path(path).as_posix()]
    from agents.rts.java.peer import class_path

    fetched = class_path()[0].parent / path
    if fetched.is_file():
        return fetched
    raise FileNotFoundError(
        f"{os.fspath(path)!r} is neither a file nor a built-in map. Copy microRTS's maps folder "
        "into the working folder, or run `rts fetch-java`, which brings it along"
    )
