"""Record this release, so that every later one is tested against it.

    python -m tests.compatibility.record [checkpoints] [store] [surface]

writes samples/VERSION/. Commit the release's source first: its commit is recorded too. What is
recorded of a version that is out never changes.
"""

import importlib
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from cuckoopt import engines
from tests.compatibility import archive


def main():
    release = version("cuckoopt")
    for part in sys.argv[1:] or ["checkpoints", "store", "surface"]:
        recorder = importlib.import_module(f"tests.compatibility.record_{part}")
        archive.save(release, part, recorder.record())
    source = Path(engines.__file__).parent
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=source)
    (archive.SAMPLES / release / "commit.txt").write_bytes(commit)


if __name__ == "__main__":
    main()
