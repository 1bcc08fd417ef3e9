"""The record of a run: every message in its transcript, and every change of pieces in its events.

While a run goes on, the `Recorder` collects both in lists. When a list is long enough, the recorder
packs it into Arrow columns (`packing.py`, `event_rows.py`), adds it to the costs (`tally.py`), and
stores it compressed (`spool.py`). If the run writes to a folder, the stored rows take no memory.
The other modules lock, check and recover a saved folder, and write tables to files.
"""
