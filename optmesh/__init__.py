"""Plan wireless mesh networks. Every plan has passed a checker, and every bound is proven.

The names in ``__all__`` are the public API. They are listed in ``__init__.pyi``, and each is
imported when it is first used, so that the command starts without loading Pyomo or pandas.
"""

import lazy_loader

from optmesh.base.checkout import find_subpackages_in_checkout

__version__ = "0.1.0"

find_subpackages_in_checkout()
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
