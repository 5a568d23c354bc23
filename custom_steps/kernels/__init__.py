"""Pure functions of arrays and a ``Generator``. Nothing here knows PyMC.

Each module has a named tuple that holds what a move conditions on and states its density, and
functions that draw from it. No function changes its arguments unless its name says so.
"""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
