"""A shell session written against 0.1.0. Never change it. It returns all that it saw."""

import contextlib
import csv
import json
import shlex
import tempfile
from pathlib import Path

from click.testing import CliRunner

from cuckoopt.cli import main
from tests.compatibility.reading import without_times

SEEDED = "--algorithm cs --set population=6 --seed 1"
SPACE = "-p x=-5:5 -p layers=int:1:8 -p rate=log:1e-4:1 -p gap=0:1:0.25 -p metal=choice:tin,zinc"
RUN = f"run --json --session demo {SPACE} {SEEDED} --constrained"


def tour(address):
    seen = {}

    def command(line, read=lambda output: None):
        done = CliRunner().invoke(
            main, shlex.split(line), env={"CUCKOOPT_SERVER": address}, catch_exceptions=False
        )
        read = json.loads if "--json" in line else read
        output = read(done.stdout) if done.exit_code == 0 else None
        seen[f"{len(seen)}: {line}"] = {"exit_code": done.exit_code, "output": output}
        return output

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        command("health")
        command(f"{RUN} --max-evaluations 10 -- echo {{x}} {{gap}}")
        command(f"{RUN} --max-evaluations 20 -- echo {{x}} {{gap}}")
        command("sessions export demo", _rows)
        command("sessions watch demo --json")
        command("ask demo")

        command(f"sessions create bread {SPACE} {SEEDED} --maximize --parallelism 6 --json")
        _fill("sheet.csv", command("ask bread -n 4", _rows))
        command("tell bread sheet.csv --json")
        command("ask bread --again", _rows)
        command("sessions release bread")
        command("sessions stop bread --json")
        command("sessions extend bread --json")
        command("sessions list --json")
        command("sessions delete bread --yes")
        command("sessions show bread")
        command("sessions show demo --json")
        command("sessions create demo -p x=0:1")

        command("algorithms cs", lambda output: "population" in output)
        command("bench run classic -a cs -f sphere -d 2 --runs 2 --max-evaluations 100 --id small")
        command("bench list", lambda output: "small" in output)
        command("bench export small runs.csv")
        seen["errors"] = [row["error"] for row in _rows(Path("runs.csv").read_text())]
        command("bench delete small")
    return without_times(seen)


def _rows(text):
    return list(csv.DictReader(text.lstrip("\ufeff").splitlines()))


def _fill(path, rows):
    """The last row is left for later."""
    with Path(path).open("w", newline="") as file:
        sheet = csv.DictWriter(file, list(rows[0]))
        sheet.writeheader()
        for row, value in zip(rows, ["7.5", "failed", "2", ""], strict=True):
            sheet.writerow(row | {"value": value})
