"""`sferic curves` and `compare`."""

from pathlib import Path

import typer

from tui.cli.options import Ascii
from tui.cli.output import print_chart


def curves(file: Path, ascii: Ascii = None) -> None:
    """Plot and tabulate a transfer function."""
    from mtcore.figures.curves import curves_chart
    from mtcore.formats.registry import read_transfer_function

    print_chart(curves_chart(read_transfer_function(file)), ascii=ascii)


def register(app: typer.Typer) -> None:
    app.command("curves")(curves)
