"""A study's folder, with a file for each finished run."""

import json
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from optmesh.base.errors import InputError, error_context
from optmesh.base.files import PathLike, make_folder, write_json
from optmesh.base.records import FORMAT_VERSION, Record, Version
from optmesh.experiments.batches.jobs import Done, Outcome
from optmesh.experiments.studies.planning import Planned


class _Versioned(Record):
    format_version: Version


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def find(self, key: str) -> Outcome | None:
        """None for a run that is not there. One that is damaged is made anew."""
        path = self._folder / f"{key}.json"
        try:
            document = json.loads(path.read_bytes())
            version, outcome = int(document["format_version"]), document["outcome"]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None
        with error_context(str(path)):
            _Versioned(format_version=version)
        with suppress(InputError, TypeError):
            return Outcome(**outcome)
        return None

    def save(self, run: Planned, done: Done) -> None:
        job = run.job
        document = {
            "format_version": FORMAT_VERSION,
            "instance_name": run.columns["instance"],
            "method": job.method.name,
            "options": dict(job.options),
            **job.settings.model_dump(),
            "versions": dict(done.versions or {}),
            "outcome": done.outcome.to_dict(),
        }
        if job.traffic is None:
            document["result"] = done.results[0] if done.results else None
        else:
            document["intervals"] = list(done.results)
        write_json(self._folder / f"{run.key}.json", document)


@contextmanager
def opened_store(out: PathLike) -> Iterator[Store]:
    """One study at a time may use a folder."""
    runs = Path(out, "runs")
    make_folder(out)
    make_folder(runs)
    with Path(runs, ".lock").open("w") as lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError("is in use by another study", source=str(out)) from None
            except OSError:
                pass  # Some network disks have no locks.
        for scratch in runs.glob(".optmesh-*"):  # Left by a process that was killed as it wrote.
            shutil.rmtree(scratch, ignore_errors=True)
        yield Store(runs)
