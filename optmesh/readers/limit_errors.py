"""The errors that several parsers raise for input that could exhaust the memory or the stack."""

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_NESTING


def nesting_error() -> InputError:
    """Return the error for a document whose lists, objects or tags are nested too deeply."""
    return InputError(f"is nested more than the limit of {MAX_NESTING} levels deep")


def xml_entities_error() -> InputError:
    """Return the error for XML that declares entities of its own."""
    return InputError("declares XML entities, which are refused because they can expand endlessly")
