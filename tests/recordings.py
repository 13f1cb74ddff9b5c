"""Where microRTS's recordings are. Tests that read them are marked `shared`."""

from pathlib import Path

MICRORTS = Path(__file__).resolve().parents[2] / "shared" / "microrts"
RECORDED = MICRORTS / "recorded"
