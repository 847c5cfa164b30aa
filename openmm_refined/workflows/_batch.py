"""Many runs in one folder, on local processes or on a cluster. Finished runs are never repeated."""

import concurrent.futures as futures
import json
import multiprocessing
import os
import signal
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from ..io._claim import Claim
from ..io._text import replace_file
from ..systems._model import Model
from ._methods import RunSpec
from ._run import RunFiles, is_finished, run_simulation, stored_record

Progress = Callable[[int], None]  # takes the steps done so far, over all runs


def files_of(folder: Path, spec: RunSpec) -> RunFiles:
    """Where a batch keeps a run."""
    return RunFiles(folder / f"{spec.name}.csv")


def run_batch(
    model: Model,
    specs: Sequence[RunSpec],
    folder: Path,
    on_progress: Progress,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Brings every run to its end."""
    folder.mkdir(parents=True, exist_ok=True)
    records = {spec: stored_record(model, spec, files_of(folder, spec)) for spec in specs}
    waiting = [spec for spec, record in records.items() if not is_finished(record, spec)]
    waiting.sort(key=lambda spec: -spec.total_steps)

    def report() -> None:
        done = 0
        for spec in specs:
            if record := files_of(folder, spec).read_record():
                done += spec.total_steps if is_finished(record, spec) else record["steps"]
        on_progress(done)

    report()
    if waiting and scheduler:
        _run_on_cluster(model, waiting, folder, report, scheduler)
    elif waiting:
        _run_here(model, waiting, folder, report, workers or _usable_cores())


def _usable_cores() -> int:
    """Those that a batch system has granted, where the operating system can say."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_here(
    model: Model, specs: list[RunSpec], folder: Path, report: Callable[[], None], workers: int
) -> None:
    workers = min(workers, len(specs))
    threads = max(_usable_cores() // workers, 1)
    spawn = multiprocessing.get_context("spawn")  # OpenMM's threads do not survive a fork
    ignore_interrupts = (signal.SIGINT, signal.SIG_IGN)
    others = multiprocessing.active_children()
    with futures.ProcessPoolExecutor(workers, spawn, signal.signal, ignore_interrupts) as pool:
        try:
            pending = {
                pool.submit(_run_for, os.getpid(), model, spec, files_of(folder, spec), threads)
                for spec in specs
            }
            while pending:
                done, pending = futures.wait(pending, timeout=0.5)
                for future in done:
                    future.result()
                report()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()).difference(others):
                worker.kill()  # each has its checkpoint
            if isinstance(error, futures.BrokenExecutor):
                raise OSError("A worker process died. Run the command again to resume.") from error
            raise


def _run_for(parent: int, model: Model, spec: RunSpec, files: RunFiles, threads: int) -> None:
    def end_if_orphaned(_: int) -> None:
        if os.getppid() != parent:
            os._exit(1)

    run_simulation(model, spec, files, threads, end_if_orphaned)


def _run_on_cluster(
    model: Model, specs: list[RunSpec], folder: Path, report: Callable[[], None], address: str
) -> None:
    """A run's files travel with its task, so no disk is shared. Dask repeats a lost task."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise ValueError('--scheduler needs dask.distributed: pip install ".[cluster]"') from None

    with Client(address, timeout=30) as client:
        tasks = {
            client.submit(_run_away, model, spec, _pack(files_of(folder, spec)), pure=False): spec
            for spec in specs
        }
        for task in as_completed(tasks):
            spec = tasks.pop(task)
            try:
                _unpack(task.result(), files_of(folder, spec))
            except (KilledWorker, futures.CancelledError) as error:
                raise OSError(f"The cluster lost the run {spec.name}: {error}") from error
            task.release()
            report()


def _run_away(model: Model, spec: RunSpec, so_far: list[bytes]) -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        files = files_of(Path(folder), spec)
        _unpack(so_far, files)
        run_simulation(model, spec, files, threads=1)
        return _pack(files)


def _paths(files: RunFiles) -> tuple[Path, ...]:
    return files.table, files.checkpoint, files.record  # the record last: it vouches for the others


def _pack(files: RunFiles) -> list[bytes]:
    return [path.read_bytes() if path.exists() else b"" for path in _paths(files)]


def _unpack(contents: list[bytes], files: RunFiles) -> None:
    (claim := Claim(files.table)).hold()
    if contents[-1] and not files.record.exists():  # claim the name, in case we die in between
        unstarted = json.loads(contents[-1]) | {"steps": 0, "seconds": 0.0, "failure": None}
        replace_file(files.record, json.dumps(unstarted).encode())
    for path, data in zip(_paths(files), contents, strict=True):
        if data:
            replace_file(path, data)
    claim.release()
