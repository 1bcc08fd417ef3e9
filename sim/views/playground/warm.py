"""Loads everything that a run needs, in the process that the playground's runs are forked from.

It does so by making one small run when it is imported.
"""

import gc
import json

from .request import answer

answer(json.dumps({"scenario": {"agents": [{"steps": [1, 2]}] * 2}, "settings": {}}).encode())

import scipy.optimize  # noqa: E402, F401  # for pivoting

gc.freeze()  # or a collection would copy every page of a forked process
