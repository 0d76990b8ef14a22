"""Plan wireless mesh networks. Every plan has passed a checker, and every bound is proven.

The names in ``__all__`` are the public API. They are listed in ``__init__.pyi``, and each is
imported when it is first used, so that the command starts without loading Pyomo or pandas.
"""

from typing import Any

import lazy_loader

from optmesh.base.checkout import find_subpackages_in_checkout
from optmesh.base.garbage import garbage_collection_paused

__version__ = "0.2.0"

find_subpackages_in_checkout()
_import_name, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    with garbage_collection_paused():
        return _import_name(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
