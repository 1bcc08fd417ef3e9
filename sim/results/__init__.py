"""What a run leaves behind: its allocation, what is measured of it, and its folder.

To see what was really measured, open `audit.py` for fairness, `costs.py` for queries, bits and
time, `knowledge.py` for privacy, and `measures.py` for the list of all the measures.

`run.py` holds all that is known of one run, and `result.py` gives it to users. `summary.py` and
`claims.py` put a run into words. `folder.py`, `stored.py` and `export.py` put it into files.
"""
