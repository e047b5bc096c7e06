"""Names for the array types that the solvers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = Any  # Inside a kernel a record's fields are attributes, which no type checker can follow.
Records = NDArray[Record]
Numbers = NDArray[np.int64]
