"""A cluster profile that has been read and checked. Times are in seconds."""

from dataclasses import dataclass
from pathlib import Path

from alphacut.common.errors import AlphacutError


@dataclass(frozen=True, kw_only=True)
class Resources:
    """What one job asks of the batch system."""

    cores: int
    mebibytes: int | None
    walltime: int
    queue: str | None
    account: str | None
    directives: tuple[tuple[str, ...], ...]
    """Further options, each as its words."""


@dataclass(frozen=True, kw_only=True)
class Profile:
    path: Path
    """Absolute."""
    system: str
    jobs: int
    worker: Resources
    driver: Resources
    prologue: str
    python: str
    scratch: str | None
    """Its variables, such as $TMPDIR, are those of the job."""
    interface: str | None
    max_wait: int

    def runs_in_a_job(self, threads: int) -> int:
        """At a time, if each uses `threads` cores."""
        if threads > self.worker.cores:
            raise AlphacutError(
                f"{self.path}: a job has `cores: {self.worker.cores}`, and one run of the model "
                f"uses `threads: {threads}`; give it that many cores, or a multiple"
            )
        return self.worker.cores // threads


def usable_seconds(walltime: float) -> float:
    """How long a job works. The rest of its walltime is for leaving in good order."""
    return walltime - min(max(walltime / 20, 15), 300, walltime / 4)


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"
