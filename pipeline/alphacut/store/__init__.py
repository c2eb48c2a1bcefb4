"""The zarr store of a study: its layout, its one writer, and what readers need."""

from alphacut.store.attachments import history, kept_files
from alphacut.store.reading import FailedRun, failed_runs, open_store, run_counts, unfinished

__all__ = [
    "FailedRun",
    "failed_runs",
    "history",
    "kept_files",
    "open_store",
    "run_counts",
    "unfinished",
]
