"""Writes a short caption for each message of a run, for the sequence diagram and the replay."""

import re
from collections.abc import Mapping
from math import isnan
from typing import Any

import pandas as pd

from ...scenarios.axis import Axis, fine_label

# A point's label that is longer than this keeps only its first and its last letters.
_LONGEST_POINT = 20
_LETTERS_AT_START = 11
_LETTERS_AT_END = 8

_PREPOSITION_WITHOUT_A_NAME = re.compile(r",? (to|for) $")


class Captions:
    """A writer of captions, such as "Cut(21:00, 0.025) to Comets", for the messages of one run.

    Pass the messages in the order of the transcript, which is the table of all messages. An answer
    does not say whether it is a value or a point, so the writer remembers which queries were cuts.
    Points are written in the terms of the scenario's axis, such as hours or dates.
    """

    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        self._ids_of_cuts: set[int] = set()

    def caption(self, row: Mapping[Any, Any], name: str) -> str:
        """Write what a message says, and whether it was sent again, duplicated or lost.

        Args:
            row: The message's row of the transcript.
            name: What to call the agent. If it is empty, the caption leaves the agent out.
        """
        caption = self._content(row, name)
        if not name:
            caption = _PREPOSITION_WITHOUT_A_NAME.sub("", caption).strip()
        if row["attempt"]:
            caption += ", again"
        if row["duplicate"]:
            caption += ", duplicate"
        # An empty cell is None in a row from Arrow, and NaN in a row from pandas.
        if row["received"] is None or isnan(row["received"]):
            caption += ", lost"
        return caption

    def _content(self, row: Mapping[Any, Any], name: str) -> str:
        """Write what a message says."""
        match row["kind"]:
            case "eval":
                return f"Eval({self._ends(row)}) to {name}"
            case "cut":
                self._ids_of_cuts.add(row["query"])
                return f"Cut({self._point(row['left'])}, {row['value']:.4g}) to {name}"
            case "answer" if row["query"] in self._ids_of_cuts:
                return f"{name} marks {self._point(row['answer'], closing=True)}"
            case "answer":
                return f"{name} answers {row['answer']:.4g}"
            case "piece" if pd.isna(row["left"]):
                return f"No piece for {name}"
            case "piece":
                return f"Piece [{self._ends(row)}] to {name}"
            case "leave" | "join":
                return f"{name} gives notice: it {row['kind']}s"
            case "change":
                return f"{name} gives notice: a new valuation"
            case "noted":
                return f"Noted, to {name}"
            case "drop":
                return f"Dropped, to {name}"
        return f"{name} acknowledges"

    def _ends(self, row: Mapping[Any, Any]) -> str:
        """Write the two ends of the interval in a message."""
        return f"{self._point(row['left'])}, {self._point(row['right'], closing=True)}"

    def _point(self, position: float, *, closing: bool = False) -> str:
        """Write a point of the cake. `closing` says that it is the right end of an interval."""
        is_on_the_cake = 0 <= position <= 1
        if self._axis.is_plain or not is_on_the_cake:
            return f"{position:.4g}"
        label = fine_label(self._axis, position, closing=closing)
        if len(label) <= _LONGEST_POINT:
            return label
        return f"{label[:_LETTERS_AT_START]}…{label[-_LETTERS_AT_END:]}"
