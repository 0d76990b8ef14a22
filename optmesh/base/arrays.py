"""Short names for the types of NumPy arrays.

``Floats`` holds 64-bit floats, ``Ints`` 32-bit integers, ``Longs`` 64-bit integers and ``Bools``
booleans. A digit at the end of a name is the number of dimensions.

Each name also carries numba's code for its elements and its number of dimensions.
``optmesh.base.compilation`` reads these from the annotations of a kernel, so there the name must
match the array exactly. Elsewhere, nothing checks the number of dimensions.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Floats = Annotated[NDArray[np.float64], "f8", 1]
Floats2 = Annotated[NDArray[np.float64], "f8", 2]
Floats3 = Annotated[NDArray[np.float64], "f8", 3]
Ints = Annotated[NDArray[np.int32], "i4", 1]
Ints2 = Annotated[NDArray[np.int32], "i4", 2]
Longs = Annotated[NDArray[np.int64], "i8", 1]
Longs2 = Annotated[NDArray[np.int64], "i8", 2]
Bools = Annotated[NDArray[np.bool_], "b1", 1]
Bools2 = Annotated[NDArray[np.bool_], "b1", 2]
