"""Pumping-test analysis on MODFLOW 6 and PEST++, through FloPy and pyEMU.

The names in `__all__` are the public API. Modules whose names begin with an underscore are private.
"""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

# The names stand in __init__.pyi and load on first use, so that the command line starts without a numerical library.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
