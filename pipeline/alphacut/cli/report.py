"""`alphacut report`."""

from pathlib import Path
from typing import Annotated

import typer

from alphacut.cli.options import Store


def report(
    store: Store,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="The page. By default NAME.html beside NAME.zarr."),
    ] = None,
) -> None:
    """Write the results as one HTML page that needs no network."""
    from alphacut.reporting import api

    print(api.report(store, out))
