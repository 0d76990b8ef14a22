"""Names for the array types in use. In a compiled kernel, a name also fixes the dimensions."""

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
