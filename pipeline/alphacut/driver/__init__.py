"""Joins a study, its methods, the ledger and the store."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from alphacut.common.errors import AlphacutError
from alphacut.driver.profiles import on_cluster
from alphacut.driver.progress import warn
from alphacut.driver.session import run_definition
from alphacut.execution.dispatch import backend
from alphacut.store import open_store
from alphacut.study import Definition, Study, definition_of, load_definition

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["definition_from", "run", "store_path"]


def run(
    study: Study | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    retry_failed: bool = False,
    keep_runs: bool = False,
) -> xr.DataTree:
    """Runs or resumes a study, given as a `Study` or a file, and returns its store.

    `out` names the store. The model runs in `workers` processes on this machine, by default one for
    each core, in the batch jobs of a `cluster` profile, or on the workers of a Dask `client`.
    `retry_failed` runs the stored runs that gave no value again. `keep_runs` vouches that an edit
    to the model cannot change its results.
    """
    if sum(option is not None for option in (workers, cluster, client)) > 1:
        raise AlphacutError("give only one of workers, cluster and client")
    connect = backend.local(workers) if client is None else backend.given(client)
    definition = definition_from(study)
    store = store_path(definition, out)
    connect = connect if cluster is None else on_cluster(cluster, store)
    warn(definition.warnings)
    run_definition(definition, store, connect, retry_failed=retry_failed, keep_runs=keep_runs)
    return open_store(store)


def definition_from(study: Study | str | os.PathLike[str]) -> Definition:
    if not isinstance(study, Study | str | os.PathLike):
        raise AlphacutError(f"expected a Study or the path of a study file, not {study!r:.60}")
    return definition_of(study) if isinstance(study, Study) else load_definition(study)


def store_path(definition: Definition, out: str | os.PathLike[str] | None) -> Path:
    return definition.store if out is None else Path(out).expanduser().resolve()
