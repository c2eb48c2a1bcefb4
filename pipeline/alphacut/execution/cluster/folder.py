"""What a study on a cluster keeps in its work folder, and the names of its jobs."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from alphacut.execution.cluster.systems import SYSTEMS, BatchError, BatchSystem
from alphacut.store.files import remove_folder, write_file, writing
from alphacut.store.layout import work_folder

MAX_LOGS = 20
"""Of worker jobs that have ended. Clusters have quotas on the number of files."""
_PATIENCE_SECONDS = 60
"""With a controller that does not answer."""


class ClusterFolder:
    def __init__(self, store: Path) -> None:
        self.path = work_folder(store) / "cluster"
        self.scratch = work_folder(store) / "scratch"
        self.driver_log = self.path / "driver.log"
        self.worker_log = self.path / "worker-{}.log"
        self._keys, self._note = self.path / "keys", self.path / "note.json"
        # Jobs are found by name, so no kill can lose track of one, and a copy of the folder never
        # takes the jobs of the original for its own.
        mark = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:10]
        self.driver_name, self.worker_name = f"alphacut-driver-{mark}", f"alphacut-worker-{mark}"

    def log_of(self, job: str) -> Path:
        return self.worker_log.with_name(self.worker_log.name.format(job))

    def note(self) -> dict[str, Any]:
        """The batch `system` last used, its other `clusters`, and a submission's `ending`."""
        try:
            return json.loads(self._note.read_bytes())
        except (OSError, ValueError):
            return {}

    def leave_note(self, **entries: Any) -> None:
        with writing(self.path):
            write_file(self._note, json.dumps(self.note() | entries).encode())

    def batch_system(self, name: str, patience: float = _PATIENCE_SECONDS) -> BatchSystem:
        return SYSTEMS[name](self, patience)

    def system(self, patience: float = _PATIENCE_SECONDS) -> BatchSystem | None:
        """The one last used."""
        name = self.note().get("system")
        return self.batch_system(name, patience) if name in SYSTEMS else None

    def save_script(self, name: str, script: str) -> Path:
        """Only to be read: the batch system gets its own copy."""
        with writing(self.path):
            write_file(self.path / name, script.encode(errors="surrogateescape"))
        return self.path / name

    def save_ticket(self, ticket: dict[str, Any]) -> Path:
        """What a worker needs to join. Whoever reads the key in it can run code as this user."""
        path = self._keys / f"{uuid4().hex[:16]}.json"
        with writing(self.path):
            self._keys.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600, exist_ok=False)
            path.write_text(json.dumps(ticket), encoding="utf-8")
        return path

    def remove_keys(self) -> None:
        with suppress(OSError):
            remove_folder(self._keys)

    def sweep(self) -> None:
        """Removes the keys and jobs of a driver that was killed. Call it with the store's lock."""
        if self._keys.exists():
            self.remove_keys()
            if system := self.system(patience=1):
                with suppress(BatchError):  # Without its key, a job ends as soon as it starts.
                    system.clear(self.worker_name, patience=0)
