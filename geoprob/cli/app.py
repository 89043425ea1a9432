"""The list of commands. Each module named here adds its own with `register(app)`."""

from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from geoprob import __version__

_MODULES = "variance info plan formula catalogue compare cavalieri countem lineal disector"

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"geoprob {__version__}")
        raise typer.Exit


@app.callback()
def _geoprob(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How precise is this geometric sampling design on this shape?"""


for _name in _MODULES.split():
    if find_spec(f"geoprob.cli.{_name}"):
        import_module(f"geoprob.cli.{_name}").register(app)
