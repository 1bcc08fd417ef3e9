"""A message of the transcript in a few words, for the sequence diagram and the replay."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd


def message_in_words(row: Mapping[Any, Any], name: str) -> str:
    """With no `name`, it leaves out who."""
    match row["kind"]:
        case "eval":
            words = f"Eval({row['left']:.4g}, {row['right']:.4g}) to {name}"
        case "cut":
            words = f"Cut({row['left']:.4g}, {row['value']:.4g}) to {name}"
        case "answer":
            words = f"{name} answers {row['answer']:.4g}"
        case "piece" if pd.isna(row["left"]):
            words = f"No piece for {name}"
        case "piece":
            words = f"Piece [{row['left']:.4g}, {row['right']:.4g}] to {name}"
        case "leave" | "join":
            words = f"{name} gives notice: it {row['kind']}s"
        case "change":
            words = f"{name} gives notice: a new valuation"
        case "noted":
            words = f"Noted, to {name}"
        case "drop":
            words = f"Dropped, to {name}"
        case _:
            words = f"{name} acknowledges"
    if not name:
        words = re.sub(r",? (to|for) $", "", words).strip()
    fates = {
        "again": row["attempt"],
        "duplicate": row["duplicate"],
        "lost": pd.isna(row["received"]),
    }
    return ", ".join([words, *(fate for fate, applies in fates.items() if applies)])
