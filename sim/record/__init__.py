"""The record of a run: every message in its transcript, and every step in its events.

While a run goes on, the `Recorder` collects both in lists. Every few thousand rows it packs them
into Arrow columns (`packing.py`, `event_rows.py`), adds them to the costs (`tally.py`), and stores
them (`spool.py`). So a run's memory does not grow with its length. The other modules guard a saved
folder, and write tables to files.
"""
