"""Loads everything that a run needs, in the process that the playground's runs are forked from.

Importing this module makes one small run, which imports the code that runs use.
"""

import gc
import json

from .request import answer

answer(json.dumps({"scenario": {"agents": [{"steps": [1, 2]}] * 2}, "settings": {}}).encode())

import scipy.optimize  # noqa: E402, F401  # the protocol `pivoting` imports this only when needed

gc.freeze()  # otherwise garbage collection makes a forked process copy the memory that it shares
