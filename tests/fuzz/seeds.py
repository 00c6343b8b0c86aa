"""The seeds of each fuzz target. `seeds.py TARGET DIRECTORY` writes them there as plain bytes.

They are the files in seeds/TARGET/, of which one named *.hex is hexadecimal with # comments, and
the project's own samples of the same format.
"""

import re
import sys
from pathlib import Path

SEEDS = Path(__file__).resolve().with_name("seeds")
ROOT = SEEDS.parents[2]
TARGETS = sorted(folder.name for folder in SEEDS.iterdir())

SAMPLES = {
    "boot": "tests/system/stored/boot-*",
    "configuration": "conf/**/*.conf",
    "events": "tests/system/stored/events-*/*",
    "scenario": "conf/**/*.scenario",
    "snapshot": "tests/system/stored/snapshot-*",
    "state": "tests/system/stored/state-*/*",
}


def read_seed(path):
    if path.suffix == ".hex":
        return bytes.fromhex(re.sub("#.*", "", path.read_text()))
    return path.read_bytes()


def write_seeds(target, directory):
    """Returns the files that it has written."""
    samples = ROOT.glob(SAMPLES[target]) if target in SAMPLES else []
    written = []
    for path in sorted([*(SEEDS / target).iterdir(), *samples]):
        written.append(directory / f"{path.parent.name}-{path.name}")
        written[-1].write_bytes(read_seed(path))
    return written


if __name__ == "__main__":
    write_seeds(sys.argv[1], Path(sys.argv[2]))
