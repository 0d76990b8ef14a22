"""Describing a run so that it can be traced to its code and its machine, and repeated."""

import hashlib
import platform
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

from optmesh.base.checkout import subpackage_folder
from optmesh.experiments.batches.jobs import Job, JobReport
from optmesh.experiments.suite.records import RecordedRun
from optmesh.network.regulations import TABLE_PATH

# The layers whose code can change a plan or a bound.
_SOLVING_LAYERS = ("base", "network", "problems", "core", "formulations", "heuristics", "solving")
_DIGEST_LENGTH = 12
_GIT_SECONDS = 10


class CodeState(NamedTuple):
    """The state of the code. Between two releases, the version alone does not identify it.

    Attributes
    ----------
    source_digest
        A hash of the sources that solve, and of the table of legal channels. It is the same in a
        checkout and in an installed copy.
    commit
        The Git commit of those sources, if they are in a checkout and have not been changed.
    user_files
        The files of ``--register``, if the method comes from one. The hash then covers them too.
    """

    source_digest: str
    commit: str | None
    user_files: tuple[str, ...] = ()


def read_code_state() -> CodeState:
    """Return the state of the code that is on disk."""
    folders = [subpackage_folder(layer) for layer in _SOLVING_LAYERS]
    return CodeState(source_digest=_digest_sources(folders), commit=_find_commit(folders))


def with_user_files(code: CodeState, files: Sequence[str]) -> CodeState:
    """Return the state of the code of a user's method, which these files have registered."""
    digest = hashlib.sha256(code.source_digest.encode())
    for file in files:
        digest.update(Path(file).read_bytes() + b"\0")
    return CodeState(digest.hexdigest()[:_DIGEST_LENGTH], commit=None, user_files=tuple(files))


def current_date() -> str:
    """Return the present time in the form that a record has."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def describe_run(job: Job, report: JobReport, code: CodeState) -> RecordedRun:
    """Return the entry in a record for a job that has just ended."""
    settings = job.settings
    assert settings.time_limit is not None
    assert settings.cores is not None
    command = (
        f"optmesh solve {job.instance.name} --method {job.method.name} "
        f"--time-limit {settings.time_limit:g} --seed {settings.seed} --cores {settings.cores}"
    )
    for file in code.user_files:
        command += f" --register {shlex.quote(file)}"
    return RecordedRun(
        command=command,
        method=job.method.name,
        seed=settings.seed,
        time_limit=settings.time_limit,
        cores=settings.cores,
        interrupted=None if report.final else True,
        status=report.outcome.status,
        objective=report.outcome.objective,
        bound=report.outcome.bound,
        reason=report.outcome.reason,
        seconds=report.outcome.seconds,
        date=current_date(),
        versions=report.versions,
        source_digest=code.source_digest,
        commit=code.commit,
        processor=_name_processor(),
    )


def _digest_sources(folders: list[Path]) -> str:
    digest = hashlib.sha256()
    for folder in folders:
        paths = [*folder.rglob("*.py"), *folder.rglob(TABLE_PATH.name)]
        names = sorted(path.relative_to(folder.parent).as_posix() for path in paths)
        for name in names:
            if Path(name).stem.isidentifier():  # An editor's lock file has a name like ".#a.py".
                # Reading text makes the hash independent of the platform's line endings.
                source = (folder.parent / name).read_text(encoding="utf-8")
                digest.update(f"{name}\0{source}\0".encode())
    return digest.hexdigest()[:_DIGEST_LENGTH]


def _find_commit(folders: list[Path]) -> str | None:
    """Return the commit of optmesh's own checkout, unless one of the folders has changes."""
    root = subpackage_folder("heuristics").parent
    if not (root / ".git").exists():  # An installed copy may lie within some other repository.
        return None

    def ask_git(*arguments: str | Path) -> str:
        command = ["git", *map(str, arguments)]
        return subprocess.run(
            command, cwd=root, capture_output=True, text=True, check=True, timeout=_GIT_SECONDS
        ).stdout.strip()

    try:
        if ask_git("--no-optional-locks", "status", "--porcelain", "--", *folders):
            return None
        return ask_git("rev-parse", f"--short={_DIGEST_LENGTH}", "HEAD")
    except (OSError, subprocess.SubprocessError):
        return None


@cache
def _name_processor() -> str:
    """Return the model of the processor. On Linux, ``platform`` knows only its architecture."""
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            key, _, value = line.partition(":")
            if key.strip() == "model name" and value.strip():
                return value.strip()
    return platform.processor() or platform.machine() or "unknown"
