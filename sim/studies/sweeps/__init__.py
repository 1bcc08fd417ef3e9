"""Sweeps: doing all the runs of a study, and gathering their measures in one DataFrame.

A *study* is a scenario with a *grid*, which lists the values to try for some of its settings.

`driver.py` has the function `sweep`. It numbers the runs (`plan.py`), sends them to local processes
or a Dask cluster (`workers.py`), and keeps each row as it arrives (`journal.py`, `folder.py`). The
result is a `Sweep` (`table.py`). `code.py` explains how a sweep notices that the user's code has
changed.
"""
