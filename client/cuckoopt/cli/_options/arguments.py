"""The arguments and options that several commands on sessions take."""

from pathlib import Path

import click

_MARKS = {"point": ".", "comma": ","}

OUTPUT_FILE = click.Path(dir_okay=False, allow_dash=True, path_type=Path)

session_argument = click.argument("name", metavar="SESSION")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
decimal_option = click.option(
    "--decimal",
    "decimal_mark",
    type=click.Choice(list(_MARKS)),
    callback=lambda _context, _option, word: _MARKS.get(word),
    help="The sheet's decimal mark. A comma goes with semicolons between cells.",
)
