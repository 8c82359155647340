"""docs/algorithms.md says what the registry does."""

import dataclasses
from pathlib import Path

from cuckoopt.engines._registry import ALGORITHMS, PUBLISHED

PAGE = Path(__file__).parents[2] / "docs" / "algorithms.md"


def table(second_heading):
    """The other cells of each row, by algorithm."""
    text = PAGE.read_text(encoding="utf-8")
    lines = text[text.index(f"| algorithm | {second_heading} |") :].split("\n\n")[0].splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]
    return {name.strip("`"): cells for name, *cells in rows}


def test_catalogue_has_every_algorithm_with_its_flags():
    listed = {
        name: [cell == "yes" for cell in row[1:]] for name, row in table("what it is").items()
    }
    assert listed == {
        name: [algorithm.needs_budget, algorithm.centre_biased, algorithm.dynamic]
        for name, algorithm in ALGORITHMS.items()
    }


def test_every_parameter_is_listed_with_its_default():
    assert table("parameters") == {
        algorithm.name: [
            ", ".join(f"`{field.name}={field.default}`" for field in dataclasses.fields(algorithm))
        ]
        for algorithm in PUBLISHED
    }
