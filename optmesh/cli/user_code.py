"""The flag ``--register``, which runs a user's Python file so that its methods can be named."""

import sys
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer

from optmesh.base.errors import InputError, error_context, make_printable

MethodFiles = Annotated[
    list[str] | None,
    typer.Option(
        "--register",
        metavar="FILE.py",
        help="Run this Python file first, which adds your own methods with optmesh.register. You "
        "can repeat this flag.",
    ),
]


def register_methods(files: list[str] | None) -> None:
    """Run each file as a module, and refuse one that fails or that registers no method."""
    from optmesh.solving.registry import USER_METHODS

    for index, file in enumerate(files or []):
        with error_context(make_printable(file)):
            earlier_methods = list(USER_METHODS.values())
            _run_as_module(Path(file), f"_optmesh_user_methods_{index}")
            if all(method in earlier_methods for method in USER_METHODS.values()):
                raise InputError(
                    "adds no method; it must call optmesh.register at its top level, and not "
                    'under if __name__ == "__main__"'
                )


def _run_as_module(path: Path, name: str) -> None:
    import cloudpickle

    if not path.is_file():
        raise InputError("no such file")
    path = path.resolve()
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # Like a script, it may import the modules beside it.
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    # A child process cannot import the module by this name, so its functions are sent whole.
    cloudpickle.register_pickle_by_value(module)
    try:
        SourceFileLoader(name, str(path)).exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(_describe_failure(error, path)) from None


def _describe_failure(error: BaseException, path: Path) -> str:
    """Name an exception, and the last line of the user's file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    position = f"line {lines[-1]}: " if lines else ""  # A SyntaxError names its line itself.
    return make_printable(f"{position}{type(error).__name__}: {error}")
