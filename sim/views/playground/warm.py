"""Imported once by the process that runs are forked from, so that each starts with all loaded."""

import gc
import json

from .request import answer

answer(json.dumps({"scenario": {"agents": [{"steps": [1, 2]}] * 2}, "settings": {}}).encode())

import scipy.optimize  # noqa: E402, F401  # for pivoting

gc.freeze()  # or a collection would copy every page of a forked process
