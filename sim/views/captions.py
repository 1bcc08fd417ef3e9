"""A message of the transcript in a few words, for the sequence diagram and the replay."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...scenarios.axis import Axis, finely


class Captions:
    """Points are in the axis's terms. Give it the messages in order: an answer is a point if its
    query was a cut."""

    def __init__(self, axis: Axis) -> None:
        self._axis, self._cuts = axis, set[int]()

    def of(self, row: Mapping[Any, Any], name: str) -> str:
        """With no `name`, it leaves out who."""
        words = self._plainly(row, name)
        if not name:
            words = re.sub(r",? (to|for) $", "", words).strip()
        is_lost = row["received"] is None or row["received"] != row["received"]
        fates = {"again": row["attempt"], "duplicate": row["duplicate"], "lost": is_lost}
        return ", ".join([words, *(fate for fate, applies in fates.items() if applies)])

    def _plainly(self, row: Mapping[Any, Any], name: str) -> str:
        match row["kind"]:
            case "eval":
                return f"Eval({self._ends(row)}) to {name}"
            case "cut":
                self._cuts.add(row["query"])
                return f"Cut({self._point(row['left'])}, {row['value']:.4g}) to {name}"
            case "answer" if row["query"] in self._cuts:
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
        return f"{self._point(row['left'])}, {self._point(row['right'], closing=True)}"

    def _point(self, position: float, *, closing: bool = False) -> str:
        if self._axis.is_plain or not 0 <= position <= 1:
            return f"{position:.4g}"
        label = finely(self._axis, position, closing=closing)
        return label if len(label) <= 20 else f"{label[:11]}…{label[-8:]}"
