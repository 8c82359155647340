"""Secrets come from a file or the environment, never from a flag, which `ps` would show."""

import os
import re
from pathlib import Path

from cuckoopt._inputs.errors import InvalidInput


def read_token(file: Path | None) -> str:
    """The token in the file, or in $CUCKOOPT_TOKEN, or "" for none."""
    if file is None:
        source, token = "CUCKOOPT_TOKEN", os.environ.get("CUCKOOPT_TOKEN", "").strip()
        if not token:
            return ""
    else:
        source, data = f"--token-file {file}", file.read_bytes()
        # Windows' editors and PowerShell put a byte-order mark in front.
        utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        token = data.decode("utf-16" if utf16 else "utf-8-sig", "replace").strip()
    if not re.fullmatch(r"[!-~]{1,4096}", token):
        raise InvalidInput(f"{source}: expected one token of printable ASCII, with no spaces")
    return token
