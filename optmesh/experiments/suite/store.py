"""Reading and writing records. A folder of records has the file ``NAME.json.gz`` per instance."""

import gzip
import io
import zlib
from pathlib import Path
from typing import Any

from optmesh.base.errors import (
    MAX_VIOLATIONS_SHOWN,
    InputError,
    error_context,
    join_names,
    make_printable,
    quote_value,
)
from optmesh.base.files import PathLike, atomic_write, to_json
from optmesh.base.limits import MAX_FILE_BYTES
from optmesh.core.result import relative_gap
from optmesh.experiments.studies.digests import digest_instance
from optmesh.experiments.suite.records import SuiteRecord, describe_contradiction
from optmesh.instances.catalogue import SUITE_FOLDER, bundled_files
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of
from optmesh.problems.verdict import TOLERANCE
from optmesh.readers.document import parse_json, read_document
from optmesh.readers.instance_file import load
from optmesh.readers.text import decode_text, read_bytes

BUNDLED_RECORDS = SUITE_FOLDER / "records"

_SUFFIX = ".json.gz"
_GZIP_SIGNATURE = b"\x1f\x8b"


def load_suite_instance(name: str) -> Instance:
    """Load an instance of the suite. Unlike in ``load``, no file of that name takes precedence."""
    return load(bundled_files()[name])


def records_folder(records: PathLike | None) -> Path:
    """Return the folder of records that the user has named, or else that of the bundled ones."""
    if records is None:
        return BUNDLED_RECORDS
    if not Path(records).is_dir():
        raise InputError("is not a folder of records", source=make_printable(str(records)))
    return Path(records)


def find_record(folder: Path, instance: Instance, *, check_plan: bool = True) -> SuiteRecord | None:
    """Read an instance's record, or return None if the folder has none.

    A record that the user has unpacked is found too.
    """
    for suffix in _SUFFIX, ".json":
        path = folder / f"{instance.name}{suffix}"
        if path.exists():
            return read_record(path, instance, check_plan=check_plan)
    return None


def require_record(folder: Path, instance: Instance) -> SuiteRecord:
    """Read and check an instance's record, and raise ``InputError`` if the folder has none."""
    record = find_record(folder, instance)
    if record is None:
        cause = f"has no record of {instance.name}; optmesh suite record makes one"
        raise InputError(cause, source=make_printable(str(folder)))
    return record


def read_record(path: PathLike, instance: Instance, *, check_plan: bool = True) -> SuiteRecord:
    """Read a record, and refuse it if it is about another instance or contradicts itself."""
    with error_context(make_printable(str(path))):
        record = SuiteRecord(**_read_compressed_document(path))
        if record.instance != instance.name:
            cause = f"must be {instance.name}, not {quote_value(record.instance)}"
            raise InputError(cause, ("instance",))
        if record.instance_digest != digest_instance(instance):
            cause = f"does not match the instance {instance.name} as it is in this release"
            raise InputError(cause, ("instance_digest",))
        sense = kind_of(instance).sense
        contradiction = describe_contradiction(sense, record.objective, record.bound)
        if contradiction is not None:
            raise InputError(f"is wrong, because {contradiction}", ("bound_run", "bound"))
        if check_plan:
            _check_plan(instance, record)
        return record


def write_record(folder: Path, record: SuiteRecord) -> None:
    """Write a record atomically, in place of any earlier one of its instance."""
    text = to_json(record.to_dict()) + "\n"
    with atomic_write(folder / f"{record.instance}{_SUFFIX}") as temporary:
        # Without a time in its header, the same record always gives the same bytes.
        temporary.write_bytes(gzip.compress(text.encode(), mtime=0))


def _read_compressed_document(path: PathLike) -> dict[str, Any]:
    """Read a JSON file that is compressed with gzip. Any other is read as an instance file is."""
    raw = read_bytes(path)
    if not raw.startswith(_GZIP_SIGNATURE):
        return read_document(path)
    document = parse_json(decode_text(_unpack(raw), "utf-8").text)
    if not isinstance(document, dict):
        raise InputError(f"must hold keys and values at its top level, not {quote_value(document)}")
    return document


def _unpack(raw: bytes) -> bytes:
    """Return the content of a gzip file, unless that is larger than any file may be."""
    try:
        with gzip.open(io.BytesIO(raw)) as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is a broken gzip file: {make_printable(str(error))}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return content


def _check_plan(instance: Instance, record: SuiteRecord) -> None:
    """Refuse a record whose plan fails the checker, or does not have the stated value."""
    if record.plan is None:
        return
    kind = kind_of(instance)
    with error_context(None, "plan"):
        verdict = kind.check(instance, kind.read_plan(record.plan))
    if not verdict.ok:
        violations = join_names(verdict.violations, at_most=MAX_VIOLATIONS_SHOWN)
        raise InputError(f"fails the check: {violations}", ("plan",))
    difference = relative_gap(verdict.objective, record.objective)
    if difference is None or difference > TOLERANCE:
        cause = f"is {record.objective}, but the value of the plan is {verdict.objective}"
        raise InputError(cause, ("plan_run", "objective"))
