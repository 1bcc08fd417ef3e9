"""Adds up a run's costs for each *round*, which is one batch of queries with its answers."""

import pandas as pd

from ...agents.messages import HEADER_BITS
from ..record.columns import KINDS, counts_as_a_query
from ..record.spool import Rows
from ..record.tally import codes

RUNNING_COSTS = ("queries", "messages", "bits", "payload")  # the costs that add up round by round


def costs_by_round(transcript: Rows) -> pd.DataFrame:
    """Make a table with a row for each round, which holds its phase and its `RUNNING_COSTS`."""
    columns = ["round", "phase", "kind", "attempt", "duplicate", "bits"]
    subtotals = []
    # All the messages together may not fit in memory, so they are read batch by batch.
    for batch in transcript.batches(columns):
        messages = batch.to_pandas()
        kinds = codes(batch["kind"], KINDS)
        is_query = counts_as_a_query(kinds, messages["attempt"], messages["duplicate"])
        with_costs = messages.assign(
            queries=is_query.astype(int), messages=1, payload=messages["bits"] - HEADER_BITS
        )
        subtotals.append(_summed_by_round(with_costs))
    if not subtotals:
        return pd.DataFrame(columns=["phase", *RUNNING_COSTS])
    # A round may have messages in several batches.
    return _summed_by_round(pd.concat(subtotals).reset_index())


def _summed_by_round(rows: pd.DataFrame) -> pd.DataFrame:
    how_to_combine = {"phase": "first"} | dict.fromkeys(RUNNING_COSTS, "sum")
    return rows.groupby("round").agg(how_to_combine)
