"""What a real queue shows only after hours, or on a bad day: here with a made-up clock."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from alphacut import AlphacutError
from alphacut.execution.cluster.fleet import JOIN_SECONDS, LEAVE_SECONDS, Fleet
from alphacut.execution.cluster.folder import MAX_LOGS, ClusterFolder
from alphacut.execution.cluster.systems import BatchError, NoAnswer, QueuedJob, QueueFull, State


class Queue:
    title = "Queue"

    def __init__(self, tmp_path, jobs):
        self.folder = ClusterFolder(tmp_path / "store")
        self.folder.path.mkdir(parents=True)
        self.states, self.working, self.joined, self.held = {}, set(), set(), set()
        self.said, self.now, self.looks, self.down, self.limit = [], 0, 0, False, None
        profile = SimpleNamespace(path=Path("site.yaml"), jobs=jobs, max_wait=86400)
        self.fleet = Fleet(profile, self, self.folder, "script", self.said.append, 0)

    def submit(self, _):
        if self.down or len(self.having(State.WAITING, State.RUNNING)) == self.limit:
            raise BatchError("not now")
        self.states[job := str(len(self.states))] = State.WAITING
        return job

    def jobs(self, _):
        self.looks += 1
        if self.down:
            raise BatchError("not now")
        return {j: QueuedJob(s, "Priority", stuck=j in self.held) for j, s in self.states.items()}

    def cancel(self, jobs):
        self.states |= dict.fromkeys(jobs, State.CANCELLED)
        self.working -= set(jobs)
        self.held -= set(jobs)

    def having(self, *states):
        return [job for job, state in self.states.items() if state in states]

    def start(self, job):
        self.states[job] = State.RUNNING
        self.working.add(job)
        self.joined.add(job)
        self.folder.log_of(job).touch()

    def end(self, job, state=State.ENDED):
        self.states[job] = state
        self.working.discard(job)

    def wait(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.fleet.tend(self.now, frozenset(self.working), self.joined)


def test_a_long_wait_is_explained_asks_the_queue_seldom_and_ends(tmp_path):
    queue = Queue(tmp_path, jobs=2)
    queue.wait(3600)
    assert queue.having(State.WAITING) == ["0", "1"] and queue.looks < 90
    assert queue.said[0] == "No worker for 00:00:16: job 0 waits in the queue (Priority)."
    assert len(queue.said) < 10
    with pytest.raises(AlphacutError, match="no worker has started in 24:00:00"):
        queue.wait(86400)


def test_jobs_are_replaced_for_ever_and_few_of_their_logs_are_kept(tmp_path):
    queue = Queue(tmp_path, jobs=1)
    for _ in range(3 * MAX_LOGS):
        queue.wait(3)
        (job,) = queue.having(State.WAITING)
        queue.start(job)
        queue.wait(3)
        queue.end(job)
    queue.wait(3)
    assert len(list(queue.folder.path.iterdir())) == MAX_LOGS


def test_jobs_cancelled_while_they_wait_are_no_false_starts(tmp_path):
    queue = Queue(tmp_path, jobs=4)
    queue.wait(5)
    queue.cancel(queue.having(State.WAITING))
    queue.wait(10)
    assert queue.having(State.WAITING) == ["4", "5", "6", "7"]


def test_a_bad_node_neither_stops_the_study_nor_floods_the_queue(tmp_path):
    queue = Queue(tmp_path, jobs=2)
    queue.wait(2)
    queue.start("0")
    for _ in range(1800):
        queue.wait(2)
        for job in queue.having(State.WAITING):
            queue.end(job)
    assert 10 < len(queue.states) < 30
    queue.end("0")  # The last good job reaches its walltime, and the next one gets a good node.
    for _ in range(400):
        queue.wait(1)
        for job in queue.having(State.WAITING):
            queue.start(job)
    assert len(queue.working) == 2


def test_a_job_that_runs_on_without_its_worker_is_replaced(tmp_path):
    queue = Queue(tmp_path, jobs=1)
    queue.wait(2)
    queue.start("0")
    queue.wait(2)
    queue.working.clear()
    queue.wait(2 * LEAVE_SECONDS)
    assert queue.states == {"0": State.CANCELLED, "1": State.WAITING}


def test_a_prologue_that_hangs_gets_a_message(tmp_path):
    queue = Queue(tmp_path, jobs=1)
    with pytest.raises(AlphacutError, match=r"(?s)3 jobs in a row.*after 00:15:00.*Password:"):
        for _ in range(4 * JOIN_SECONDS):
            queue.wait(1)
            for job in queue.having(State.WAITING):
                queue.states[job] = State.RUNNING
                queue.folder.log_of(job).write_text("Password:")


def test_a_limit_on_jobs_and_a_silent_queue_are_outlasted(tmp_path):
    queue = Queue(tmp_path, jobs=3)
    queue.limit = 1
    queue.wait(5)
    queue.start("0")
    queue.wait(5)
    queue.down = True
    queue.wait(3600)
    queue.down, queue.limit = False, None
    queue.wait(400)
    assert queue.having(State.WAITING) == ["1", "2"]
    assert queue.said == ["Queue will be asked again; for now it says: not now"]


@pytest.mark.parametrize("error", [NoAnswer, QueueFull])
@pytest.mark.parametrize("taken", [False, True])
def test_a_first_submission_that_is_not_refused_for_good_is_tried_again(tmp_path, error, taken):
    queue = Queue(tmp_path, jobs=1)

    def submit(script):
        del queue.submit
        if taken:
            queue.submit(script)
        raise error("later")

    queue.submit, queue.down = submit, True
    queue.wait(100)
    queue.down = False
    queue.wait(100)
    assert queue.states == {"0": State.WAITING}


def test_the_jobs_of_an_earlier_driver_are_cancelled_and_are_no_false_starts(tmp_path):
    queue = Queue(tmp_path, jobs=1)
    queue.states = dict.fromkeys("0123", State.RUNNING)
    queue.wait(10)
    assert queue.having(State.WAITING, State.RUNNING) == ["4"] and not queue.said


def working_queue(tmp_path, jobs):
    queue = Queue(tmp_path, jobs)
    queue.wait(jobs)
    for job in queue.having(State.WAITING):
        queue.start(job)
    queue.wait(600)
    return queue


def test_requeued_jobs_are_not_both_replaced_and_taken_back(tmp_path):
    queue = working_queue(tmp_path, jobs=2)
    for state in (State.ENDING, State.WAITING):
        queue.end("0", state)
        queue.end("1", state)
        queue.wait(10)
    assert len(queue.having(State.WAITING)) == 2


def test_a_requeued_job_has_the_whole_time_to_join_again(tmp_path):
    queue = working_queue(tmp_path, jobs=1)
    queue.end("0", State.WAITING)
    queue.wait(120)
    queue.states["0"] = State.RUNNING
    queue.wait(JOIN_SECONDS - 60)
    assert queue.states == {"0": State.RUNNING}


def test_a_job_that_is_held_after_a_failed_start_is_replaced(tmp_path):
    queue = Queue(tmp_path, jobs=1)
    queue.wait(2)
    queue.held.add("0")
    queue.wait(10)
    assert queue.states == {"0": State.CANCELLED, "1": State.WAITING}


def test_a_job_on_a_lost_node_is_replaced_in_time_however_calm_the_queue_was(tmp_path):
    queue = working_queue(tmp_path, jobs=2)
    queue.working.remove("0")
    queue.wait(LEAVE_SECONDS + 5)
    assert queue.states == {"0": State.CANCELLED, "1": State.RUNNING, "2": State.WAITING}


@pytest.mark.parametrize(("first", "second"), [("0", "2"), ("2", "0")])
def test_a_suspended_job_is_kept_until_it_or_its_stand_in_works(tmp_path, first, second):
    queue = working_queue(tmp_path, jobs=2)
    queue.end("0", State.SUSPENDED)
    queue.wait(7200)
    assert queue.states == {"0": State.SUSPENDED, "1": State.RUNNING, "2": State.WAITING}
    queue.start(first)
    queue.wait(100)
    assert queue.states == {first: State.RUNNING, "1": State.RUNNING, second: State.CANCELLED}


def test_an_outage_that_fails_every_new_job_once_does_not_stop_the_study(tmp_path):
    queue = working_queue(tmp_path, jobs=4)
    for _ in range(2):
        for job in queue.having(State.RUNNING, State.WAITING):
            queue.end(job)
        queue.wait(60)
    assert len(queue.having(State.WAITING)) == 4


def test_a_killed_jobs_folder_goes_but_not_that_of_its_next_start(tmp_path):
    queue = working_queue(tmp_path, jobs=1)
    (old := queue.folder.scratch / "alphacut-0-a").mkdir(parents=True)
    queue.end("0")
    queue.wait(5)
    (new := queue.folder.scratch / "alphacut-0-b").mkdir()
    assert old.exists()
    queue.wait(300)
    assert list(queue.folder.scratch.iterdir()) == [new]
