"""Finds the dask workers that are free for a run, and waits for them. Every wait has an end."""

from __future__ import annotations

import math
import os
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import distributed
from distributed.versions import get_versions

from .host import Host, keep_busy
from .pool import NoWorkersError, WorkerLostError
from .progress import Progress

PACKAGE = "pypsa_hybrid_admm"
PACKAGES = [PACKAGE, "numba", "scipy", "qdldl", "pymetis", "linopy"]
SECONDS_BETWEEN_CHECKS, SECONDS_BETWEEN_NOTES, SECONDS_BETWEEN_POLLS = 2.0, 60.0, 0.05
# A worker that takes no task for this long, while another does, is passed over.
SECONDS_TO_TAKE_A_TASK = 3.0
# However short worker_timeout is: importing the package silences a process for some seconds.
LEAST_PATIENCE = 20.0
FIRST_IN_LINE = 1000
STARTING = "init"
# dask takes half a second for a task that it does not know, and adds a thread for five seconds.
TASKS_PER_THREAD, MOST_TASKS = 10, 20_000
WAY_OUT = "With checkpoint=, the same call continues the run."


@dataclass(eq=False)
class Member:
    """A worker with our actor on it. The futures keep the actor and its `keep_busy` alive."""

    address: str
    threads: int
    actor: Any
    futures: list[Any]
    is_lost: bool = False


class Crew:
    def __init__(self, client: Any, timeout: float, progress: Progress) -> None:
        self.members: list[Member] = []
        self._client, self._timeout, self._progress = client, timeout, progress
        self._patience = max(timeout, LEAST_PATIENCE)

    @property
    def threads(self) -> int:
        return sum(member.threads for member in self.members)

    def enlist(self) -> None:
        """Add the workers that are free. Without any member, wait for one."""
        deadline, failed = time.monotonic() + self._timeout, set[str]()
        while True:
            known = failed | {member.address for member in self.members}
            free = self._free_workers(known, deadline)
            self._compare_versions(list(free))
            self._start_hosts(free)
            if self.members:
                return
            failed |= free.keys()

    def grow(self, threads: int) -> None:
        """Ask an adaptive cluster for this many threads, and go on with those that come in time."""
        self._progress.say(f"Waiting up to {self._timeout:g} s for {threads} threads.")
        deadline = time.monotonic() + self._timeout
        demand = self._demand(threads)
        try:
            while _threads(_started(self._workers())) < threads and time.monotonic() < deadline:
                time.sleep(SECONDS_BETWEEN_POLLS)
            self.enlist()
        finally:
            _release(demand)

    def dismiss(self, member: Member) -> None:
        if not member.is_lost:
            member.is_lost = True
            self.members.remove(member)
            _release(member.futures)
            # It holds a future of its own.
            member.actor = None

    def wait(self, member: Member, future: Any, limit: float = math.inf) -> Any:
        """A message may take any time, as long as the worker's heartbeat reaches the scheduler."""
        started = heard = noted = time.monotonic()
        heartbeat = None
        while True:
            try:
                return future.result(timeout=SECONDS_BETWEEN_CHECKS)
            except TimeoutError:
                pass
            except Exception as error:
                raise WorkerLostError(f"failed: {error!r}") from error
            # A node that lost power closes no connection.
            worker, now = self._workers().get(member.address), time.monotonic()
            if worker is None or member.futures[0].status not in ("pending", "finished"):
                raise WorkerLostError("has left the cluster, or was cleared")
            if worker["last_seen"] != heartbeat:
                heartbeat, heard = worker["last_seen"], now
            if now - heard > self._patience or now - started > limit:
                raise WorkerLostError(
                    f"has not answered for {now - started:.0f} s; worker_timeout sets that limit"
                )
            if now - noted > SECONDS_BETWEEN_NOTES:
                noted = now
                self._progress.say(f"Worker {member.address} is at work for {now - started:.0f} s.")

    def _ask_scheduler(self, question: Callable[..., Any], **keywords: Any) -> Any:
        try:
            return self._client.sync(question, callback_timeout=self._patience, **keywords)
        except (OSError, RuntimeError) as error:
            raise NoWorkersError(
                f"The dask scheduler is gone, or has not answered for {self._patience:g} s. "
                f"See its log, or raise worker_timeout. {WAY_OUT}"
            ) from error

    def _workers(self) -> dict[str, Any]:
        async def identity() -> Any:
            if self._client.scheduler is None:
                raise OSError("The client has lost its scheduler.")
            return await self._client.scheduler.identity()

        return dict(self._ask_scheduler(identity)["workers"])

    def _free_workers(self, known: set[str], deadline: float) -> dict[str, int]:
        """The threads of each new worker that runs a task of ours. Only a task starts an actor."""
        probes: dict[str, Any] = {}
        demand: list[Any] = []
        grace = time.monotonic() + SECONDS_TO_TAKE_A_TASK
        try:
            while True:
                everyone = self._workers()
                new = {
                    address: worker for address, worker in everyone.items() if address not in known
                }
                running = {address for address in new if new[address]["status"] == "running"}
                for address in running - probes.keys():
                    probes[address] = self._submit(os.getpid, address)
                free = {a for a in running if probes[a].status == "finished"}
                now, is_anyone_starting = time.monotonic(), len(_started(new)) < len(new)
                if not (free or self.members):
                    is_stuck = not running or now > grace
                    if is_stuck and now > deadline:
                        raise self._no_worker(everyone)
                    if is_stuck and not demand:
                        self._progress.say(
                            f"The cluster has no free worker. Waiting up to {self._timeout:g} s."
                        )
                        demand = self._demand(_threads(everyone) + 1)
                elif demand:
                    # The others get their time from the first that is free.
                    _release(demand)
                    demand, grace = [], now + SECONDS_TO_TAKE_A_TASK
                elif (free == running and not is_anyone_starting) or now > grace:
                    break
                time.sleep(SECONDS_BETWEEN_POLLS)
        finally:
            _release([*probes.values(), *demand])
        for address in sorted(new.keys() - free):
            self._progress.warn(f"Worker {address} is {_hindrance(new[address])}. Passing it over.")
        return {address: new[address]["nthreads"] for address in sorted(free)}

    def _no_worker(self, everyone: dict[str, Any]) -> NoWorkersError:
        reasons = [f"{address} is {_hindrance(worker)}" for address, worker in everyone.items()]
        return NoWorkersError(
            f"The dask cluster has had no worker for {self._timeout:g} s"
            + (f" that could take work: {'; '.join(reasons[:5])}" if reasons else "")
            + f". Start workers or raise worker_timeout. {WAY_OUT}"
        )

    def _submit(self, function: Any, address: str, **keywords: Any) -> Any:
        key = f"admm-{uuid.uuid4().hex}"
        return self._client.submit(
            function, key=key, workers=[address], priority=FIRST_IN_LINE, **keywords
        )

    def _demand(self, threads: int) -> list[Any]:
        """Tasks that no worker can run. An adaptive cluster grows only for tasks that wait."""
        tasks = range(min(TASKS_PER_THREAD * threads, MOST_TASKS))
        key = f"admm_demand-{uuid.uuid4().hex}"
        return list(self._client.map(abs, tasks, key=key, resources={"admm-demand": 1}))

    def _compare_versions(self, addresses: list[str]) -> None:
        if not addresses:
            return
        ours = get_versions(packages=PACKAGES)["packages"]
        question = {"op": "versions", "packages": PACKAGES}
        broadcast = self._client.scheduler.broadcast
        answers = self._ask_scheduler(broadcast, msg=question, workers=addresses, on_error="ignore")
        for address, found in answers.items():
            differing = {
                name: f"{name} {found['packages'].get(name) or 'missing'} (client: {version})"
                for name, version in ours.items()
                if found["packages"].get(name) != version
            }
            text = f"Worker {address} has other versions: {', '.join(sorted(differing.values()))}."
            if PACKAGE in differing:
                raise ValueError(f"{text} Install the client's {PACKAGE} on every worker.")
            if differing:
                self._progress.warn(text)

    def _start_hosts(self, threads: dict[str, int]) -> None:
        """All at once, since each worker takes seconds to import the package."""
        starting = []
        for address, count in threads.items():
            future = self._submit(Host, address, actor=True)
            # The future's own handle talks through dask's default client, which may be another.
            with self._client.as_current():
                actor = distributed.Actor(Host, address, future.key)
            starting.append(Member(address, count, actor, [future]))
        self.members += starting
        for member in starting:
            try:
                self.wait(member, member.futures[0], limit=self._patience)
                # Bound here, since dask would take an argument that is a key for its result.
                holding = partial(keep_busy, member.futures[0].key)
                member.futures.append(self._submit(holding, member.address))
            except WorkerLostError as reason:
                self._progress.warn(f"Worker {member.address} {reason}. Passing it over.")
                self.dismiss(member)


def _release(futures: list[Any]) -> None:
    """Unlike cancelling, this waits for no answer."""
    for future in futures:
        future.release()


def _started(workers: dict[str, Any]) -> dict[str, Any]:
    """The scheduler lists a worker some time before it can take a task."""
    return {address: worker for address, worker in workers.items() if worker["status"] != STARTING}


def _threads(workers: dict[str, Any]) -> int:
    return sum(worker["nthreads"] for worker in workers.values())


def _hindrance(worker: dict[str, Any]) -> str:
    status = str(worker["status"])
    reasons = {
        STARTING: "still starting",
        "running": "busy or does not answer",
        "paused": "paused, usually for its memory",
    }
    return reasons.get(status, status.replace("_", " "))
