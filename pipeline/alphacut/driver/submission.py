"""Hands in a study whose driver is a batch job too."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from alphacut.common.errors import AlphacutError
from alphacut.common.model import SolverModel
from alphacut.driver.profiles import usable_profile
from alphacut.driver.session import located
from alphacut.driver.stored import usable_runs
from alphacut.execution.cluster.fleet import never_starts, refused
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.profile import Profile
from alphacut.execution.cluster.scripts import driver_script, trial_script
from alphacut.execution.cluster.systems import BatchError, BatchSystem, NoAnswer, QueueFull, State
from alphacut.execution.identify import snapshot_of
from alphacut.execution.model.snapshot import ModelSnapshot, fingerprint
from alphacut.store.writer import open_writer
from alphacut.study import Definition

HAND_OVER_SECONDS = 600
"""The patience with a silent controller or a full queue. It outlasts the rest of the walltime."""
_FULL_QUEUE_SECONDS = 5
_PROGRAM = "alphacut.cli.driver_job"


@dataclass(frozen=True, kw_only=True)
class DriverJobSpec:
    """What a driver job is to do. Paths are absolute."""

    study: str
    store: str
    profile: str
    walltime: int
    retry_failed: bool
    keep_runs_for: str | None
    """The fingerprint that --keep-runs vouched for, which a later edit does not have."""
    relay: bool = False
    """The job only submits the driver job, whose queue had no room while its predecessor ran."""


def study_snapshot(definition: Definition) -> ModelSnapshot | None:
    with located(definition):
        return snapshot_of(definition.model) if isinstance(definition.model, SolverModel) else None


def submit_study(
    definition: Definition, store: Path, cluster: Path, *, retry_failed: bool, keep_runs: bool
) -> str:
    """Gives the job's id. What can be refused now is not left to fail in a log, hours later."""
    assert definition.source.path is not None
    profile, folder = usable_profile(cluster), ClusterFolder(store)
    system, snapshot = folder.batch_system(profile.system), study_snapshot(definition)
    spec = DriverJobSpec(
        study=str(definition.source.path.resolve()),
        store=str(store),
        profile=str(profile.path),
        walltime=profile.driver.walltime,
        retry_failed=retry_failed,
        keep_runs_for=fingerprint(snapshot.parts) if keep_runs and snapshot else None,
    )
    _refuse_second(system, folder, store)
    with open_writer(store) as writer:
        _refuse_second(system, folder, store)  # Another `submit` may just have held the lock.
        costly = snapshot if definition.stores_runs else None
        usable_runs(definition, costly, store, writer.root, keep_runs)
        folder.sweep()
        if costly is not None:
            profile.runs_in_a_job(costly.model.threads)
            _try_worker_job(profile, system, folder)
        folder.leave_note(system=profile.system, ending=None)
        job = _submit_driver_job(spec, profile, system)
    if (found := system.jobs(folder.driver_name).get(job)) and found.hopeless:
        system.clear(folder.driver_name, patience=0)
        raise never_starts(profile, "the driver job", found)
    return job


def _refuse_second(system: BatchSystem, folder: ClusterFolder, store: Path) -> None:
    for job, found in system.alive(folder.driver_name).items():
        if found.state is not State.ENDING:
            raise AlphacutError(
                f"{store}: this study is already submitted, as job {job}. "
                "`alphacut status` follows it, and `alphacut cancel` ends it."
            )


def _try_worker_job(profile: Profile, system: BatchSystem, folder: ClusterFolder) -> None:
    """Only a real submission meets all of a site's rules."""
    try:
        job = system.hand_in(folder.worker_name, trial_script(profile, folder))
        if (found := system.jobs(folder.worker_name).get(job)) and found.hopeless:
            raise never_starts(profile, "a worker job", found)
    except BatchError as error:
        raise refused(profile, system, "a worker job", error) from None
    finally:
        system.clear(folder.worker_name, patience=0)


def submit_successor(choices: Sequence[DriverJobSpec], profile: Profile) -> str:
    """Submits the first of them that is taken. Nobody is there to try again, so it does."""
    folder = ClusterFolder(Path(choices[0].store))
    system = folder.batch_system(profile.system, HAND_OVER_SECONDS)
    end = time.monotonic() + HAND_OVER_SECONDS
    while True:
        refusals = []
        for spec in choices:
            try:
                return _submit_driver_job(spec, profile, system)
            except NoAnswer:
                raise
            except BatchError as error:
                refusals.append(error)
        if time.monotonic() > end or not any(isinstance(error, QueueFull) for error in refusals):
            raise refusals[0]
        time.sleep(_FULL_QUEUE_SECONDS)


def _submit_driver_job(spec: DriverJobSpec, profile: Profile, system: BatchSystem) -> str:
    folder = ClusterFolder(Path(spec.store))
    if spec.relay:
        small = replace(profile.worker, cores=1, mebibytes=profile.driver.mebibytes)
        profile = replace(profile, driver=small)
    script = driver_script(profile, folder, [_PROGRAM, json.dumps(asdict(spec))])
    folder.save_script("driver.sh", script)
    try:
        return system.hand_in(folder.driver_name, script)
    except BatchError as error:
        raise refused(profile, system, "the driver job", error) from None
