"""Importing Pyomo without the parts of SciPy that neither it nor a run needs.

As soon as both Pyomo and SciPy are loaded, Pyomo imports ``scipy.stats`` and ``scipy.integrate``,
only so that they are there as attributes of ``scipy``. That takes as long as importing Pyomo,
pandas and HiGHS together. SciPy loads such an attribute by itself when it is first used.
"""

import importlib
import sys
from types import ModuleType

_UNNEEDED_MODULES = ("scipy.stats", "scipy.integrate")


def import_pyomo_quickly() -> None:
    """Import SciPy and Pyomo's list of dependencies, while empty modules stand in for those parts.

    The stand-ins are removed again, so whoever imports one of the parts later gets the real one.
    """
    stand_ins = {name: ModuleType(name) for name in _UNNEEDED_MODULES if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        importlib.import_module("scipy")
        importlib.import_module("pyomo.common.dependencies")
    finally:
        for name in stand_ins:
            del sys.modules[name]
