"""Works out which step each message of a transcript led up to.

A *step* is one change of pieces, and it follows the answers of some round. So a message leads up to
the first step that follows its round. It is not stored, so folders of every format have it.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .columns import ASIDES, NOT_STEPS
from .spool import Rows


def rows_of_steps(events: Rows, columns: Sequence[str]) -> pa.Table:
    """Read some columns of the events that belong to steps. A step has a row for each interval."""
    wanted = ["kind", *columns]
    schema = pa.schema([events.schema.field(name) for name in wanted])
    table = pa.Table.from_batches(events.batches(wanted), schema)
    return table.filter(~pc.field("kind").isin(NOT_STEPS)).select(list(columns))


class TranscriptWithSteps:
    """A transcript with one more column, `step`. It is read in batches, like the stored one.

    In a finished run, the messages after the last step have that step's number. In an unfinished
    run they have none, since the step that they led up to is not known.
    """

    def __init__(self, transcript: Rows, events: Rows, *, is_finished: bool) -> None:
        self.schema = transcript.schema.append(pa.field("step", pa.int64()))
        self._transcript = transcript
        steps = rows_of_steps(events, ["step", "round"])
        self._round_of_row = steps["round"].to_numpy()
        numbers = steps["step"].to_pylist()
        after_the_last = max(numbers, default=0) if is_finished else None
        self._step_of_row = pa.array([*numbers, after_the_last], pa.int64())

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Read the table from its start, with all its columns or only with these."""
        latest_round = 0
        for batch in self._transcript.batches():
            own_rounds = batch["round"].to_numpy()
            latest_rounds = np.maximum.accumulate(own_rounds).clip(min=latest_round)
            latest_round = latest_rounds.max(initial=latest_round)
            # An aside, such as an agent's notice that it leaves, belongs to no round. So it goes by
            # the round during which it was sent.
            is_aside = pc.is_in(batch["kind"], pa.array(ASIDES)).to_numpy(zero_copy_only=False)
            rounds = np.where(is_aside, latest_rounds, own_rounds)
            # A round that comes after all the steps finds the extra entry at the end.
            steps = self._step_of_row.take(np.searchsorted(self._round_of_row, rounds))
            whole = pa.RecordBatch.from_arrays([*batch.columns, steps], schema=self.schema)
            yield whole.select(columns) if columns else whole


def with_whole_steps(frame: pd.DataFrame) -> pd.DataFrame:
    """Make a table's steps whole numbers again. pandas turns them into floats if one is missing."""
    if "step" in frame and frame["step"].hasnans:
        return frame.astype({"step": "Int64"})
    return frame
