"""What a run leaves behind: its allocation, what is measured of it, and its folder.

To see how things are measured, open `audit.py` for fairness, `costs.py` for queries, bits and
time, and `measures.py` for the list of all the measures. `knowledge/` works out what an agent's
answers prove, and `worst/`, `certificate/` and `progress.py` build on it.

`run.py` holds all that is known of one run, and `result.py` is its public form. `summary.py` and
`claims.py` describe a run in words. `folder.py`, `stored.py` and `export.py` write it to files.
"""
