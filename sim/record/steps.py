"""Works out which step each message of a transcript led up to.

A *step* is one change of pieces, and it follows the answers of some round. So a message leads up to
the first step that follows its round. It is not stored, so folders of every format have it.
"""

from collections.abc import Iterator, Sequence

import numpy as np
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

    The messages after the last step have that step's number, or 0 if the run has no steps.
    """

    def __init__(self, transcript: Rows, events: Rows) -> None:
        self.schema = transcript.schema.append(pa.field("step", pa.int64()))
        self._transcript = transcript
        steps = rows_of_steps(events, ["step", "round"])
        self._round_of_row = steps["round"].to_numpy()
        numbers = steps["step"].to_numpy()
        self._step_of_row = np.append(numbers, numbers.max(initial=0))

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Read the table from its start, with all its columns or only with these."""
        latest_round = 0
        for batch in self._transcript.batches():
            own_rounds = batch["round"].to_numpy()
            latest_rounds = np.maximum.accumulate(own_rounds).clip(min=latest_round)
            latest_round = latest_rounds.max(initial=latest_round)
            # A notice belongs to no round, so it goes by the round during which it was sent.
            is_aside = pc.is_in(batch["kind"], pa.array(ASIDES)).to_numpy(zero_copy_only=False)
            rounds = np.where(is_aside, latest_rounds, own_rounds)
            steps = self._step_of_row[np.searchsorted(self._round_of_row, rounds)]
            whole = pa.RecordBatch.from_arrays(
                [*batch.columns, pa.array(steps)], schema=self.schema
            )
            yield whole.select(columns) if columns else whole
