"""`alphacut check`."""

import sys
from typing import Annotated

import typer

from alphacut.cli.options import Out, StudyFile
from alphacut.common.status import RunStatus


def check(
    study: StudyFile,
    run: Annotated[
        int | None, typer.Option(metavar="N", help="Try the inputs of this stored run instead.")
    ] = None,
    out: Out = None,
) -> None:
    """Run the model once at the nominal point, showing its prints and keeping its folder."""
    from alphacut.driver import store_path
    from alphacut.driver.check import check_model
    from alphacut.driver.noticed import sentences
    from alphacut.driver.progress import duration, warn
    from alphacut.study import load_definition

    definition = load_definition(study)
    warn(definition.warnings)
    checked = check_model(definition, store_path(definition, out), run, _echo)
    for title, values in (("Inputs", checked.inputs), ("Outputs", checked.outputs)):
        if values:
            print(f"{title}:")
        for name, value in values.items():
            shown = f"{value:.11g}" if isinstance(value, float) else value
            print(f"  {name} = {shown} {definition.problem.unit(name) or ''}".rstrip())
    status = checked.status.name.lower()
    print(f"Status: {status}, in {duration(checked.seconds)}")
    if checked.folder:
        print(f"Folder: {checked.folder}")
    for topic in sentences(definition, checked.findings).values():
        warn(topic)
    if checked.status >= RunStatus.FAILED:
        raise definition.source.error(
            f"the run gave no value ({status}): {checked.message}", "model"
        )
    if checked.misfit:
        raise checked.misfit


def _echo(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)
