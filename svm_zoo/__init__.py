"""Stochastic-volatility-in-mean VARs for PyMC."""

import lazy_loader

from svm_zoo.caches import make_room_for_caches as _make_room_for_caches

_make_room_for_caches()

# The names are listed in __init__.pyi. They load on first use, so that the command line answers
# without importing PyMC.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
