"""`cuckoopt proto`"""

from pathlib import Path

import click


@click.command("proto")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def command(folder: Path) -> None:
    """Write out the API's .proto files.

    With them, a program in any language can ask and tell.

    \b
    Example:
      cuckoopt proto api
      protoc -I api --cpp_out=. api/cuckoopt/v1/*.proto
    """
    from importlib import resources

    destination = folder / "cuckoopt" / "v1"
    destination.mkdir(parents=True, exist_ok=True)
    for source in sorted(resources.files("cuckoopt.v1").iterdir(), key=lambda each: each.name):
        if source.name.endswith(".proto"):
            (destination / source.name).write_bytes(source.read_bytes())
            click.echo(destination / source.name)
