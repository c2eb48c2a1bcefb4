"""One small adapter for each batch system.

dask-jobqueue writes the directives, but quotes nothing, and never asks what became of a job.
"""

from alphacut.execution.cluster.systems.base import (
    BatchError,
    BatchSystem,
    NoAnswer,
    QueuedJob,
    QueueFull,
    State,
)
from alphacut.execution.cluster.systems.grid_engine import GridEngine
from alphacut.execution.cluster.systems.lsf import Lsf
from alphacut.execution.cluster.systems.pbs import Pbs
from alphacut.execution.cluster.systems.slurm import Slurm

__all__ = ["SYSTEMS", "BatchError", "BatchSystem", "NoAnswer", "QueueFull", "QueuedJob", "State"]

SYSTEMS: dict[str, type[BatchSystem]] = {"slurm": Slurm, "pbs": Pbs, "sge": GridEngine, "lsf": Lsf}
