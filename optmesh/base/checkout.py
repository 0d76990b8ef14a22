"""Importing optmesh from a checkout of its repository, without installing it.

When optmesh is installed, ``formulations``, ``heuristics`` and ``instances`` are folders inside the
package, where no user's module can shadow them. In a checkout they lie beside the package.
"""

import sys
import time
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

# When optmesh was imported. This module is the first that the package loads.
IMPORT_TIME = time.time()

_PACKAGE_FOLDER = Path(__file__).parent.parent
_SUBPACKAGES = ("optmesh.formulations", "optmesh.heuristics", "optmesh.instances")


class _CheckoutFinder:
    """An import hook that finds those three subpackages, and no other folder of the checkout."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Locate one of the subpackages, or return None to leave the name to Python."""
        if name not in _SUBPACKAGES:
            return None
        return PathFinder.find_spec(name, [str(_PACKAGE_FOLDER.parent)])


def subpackage_folder(name: str) -> Path:
    """Return the folder of a subpackage, such as ``heuristics``, in either layout."""
    inside = _PACKAGE_FOLDER / name
    return inside if inside.is_dir() else _PACKAGE_FOLDER.parent / name


def find_subpackages_in_checkout() -> None:
    """Make the three folders importable as subpackages. An installed copy needs no help."""
    if not (_PACKAGE_FOLDER / "formulations").is_dir():
        sys.meta_path.insert(0, _CheckoutFinder())
