"""Record this release, so that every later one is tested against it.

    python -m tests.compatibility.record [checkpoints] [store] [surface]

writes samples/VERSION/. Run it on the release's own code. What is recorded of a version that is
out never changes.
"""

import importlib
import sys
from importlib.metadata import version

from tests.compatibility import archive


def main():
    for part in sys.argv[1:] or ["checkpoints", "store", "surface"]:
        recorder = importlib.import_module(f"tests.compatibility.record_{part}")
        archive.save(version("cuckoopt"), part, recorder.record())


if __name__ == "__main__":
    main()
