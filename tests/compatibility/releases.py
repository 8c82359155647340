"""The real code of an earlier release, from the git history, in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tests.compatibility.archive import SAMPLES

ROOT = Path(__file__).parents[2]
SOURCES = ("proto", "engines", "server", "client")
_CALL = """
import importlib, json, sys
module, name, arguments = json.load(sys.stdin)
print(json.dumps(getattr(importlib.import_module(module), name)(*arguments)))
"""


class Release:
    """It runs on today's libraries and this processor, so it rounds as today's code does."""

    def __init__(self, version, folder):
        self.version, self.folder = version, folder
        commit = (SAMPLES / version / "commit.txt").read_text().strip()
        with tarfile.open(fileobj=io.BytesIO(_archive(commit))) as archive:
            archive.extractall(folder, filter="data")
        self.env = {"PYTHONPATH": os.pathsep.join(str(folder / each) for each in SOURCES)}

    def call(self, function, *arguments):
        """Call a function of the tests with this release imported. JSON goes in and comes out."""
        done = subprocess.run(
            [sys.executable, "-c", _CALL],
            input=json.dumps([function.__module__, function.__name__, arguments]),
            env=os.environ | self.env,
            cwd=ROOT,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"under {self.version}:\n{done.stderr}"
        return json.loads(done.stdout.splitlines()[-1])


def _archive(commit):
    try:
        command = ["git", "archive", commit, *SOURCES]
        return subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        reason = f"needs git and a clone that has commit {commit[:7]}: try git fetch --unshallow"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
