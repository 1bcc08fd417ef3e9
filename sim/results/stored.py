"""A run's outcome as JSON: what `cakesim run --json` prints, and what `result.json` holds.

The first half of this file writes the JSON, and the second half reads and checks it. The ends of
a piece are written as text, such as "3/7", so that they stay exact. A *share* is all that an
agent gets: no interval, one or several. "Format 1" and so on are versions of the file's layout.
"""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import ConfigDict, NonNegativeInt, PlainValidator

from ...protocols.core.declarations import DEFAULTS
from ...protocols.core.pieces import Piece, Share, connected, joined, pieces_of
from ...protocols.core.protocol import Guarantee
from ...protocols.core.settings import Settings
from ...scenarios.keys import is_eventful
from ...scenarios.text import Text
from ..record.columns import stored_number
from ..record.environment import UNKNOWN
from ..record.manifest import Manifest
from .audit import COVERED
from .run import Outcome, Run

_MAIN_COSTS = ("queries", "messages", "bits", "rounds", "time", "payload", "numbers")


def headline(run: Run) -> dict[str, Any]:
    """Return a run's main results, which `--json` prints. An unfinished run has only its costs."""
    cost = {name: getattr(run.costs, name) for name in _MAIN_COSTS}
    if not run.finished:
        return {"cost": cost}
    results: dict[str, Any] = {
        "allocation": _allocation_as_json(run),
        "envy": {"additive": float(run.audit.envy), "ratio": float(run.audit.ratio)},
        "guarantee": _verdict_as_json(run),
        "cost": cost,
    }
    if is_eventful(run.scenario):
        epochs = run.costs.by_epoch[[*_MAIN_COSTS, "steps", "cause"]]
        results["epochs"] = epochs.to_dict("records")
    results |= run.scenario.model_dump(include={"protocol"})
    results |= run.scenario.model_dump(include={"precision"}, exclude_none=True)
    return results


def _allocation_as_json(run: Run) -> list[dict[str, Any]]:
    present = set(run.roster.present)
    rows = []
    for agent, (name, share) in enumerate(run.allocation.items()):
        rows.append(
            {
                "agent": name,
                "piece": _share_as_json(connected(share)),
                "present": agent in present,
                "pieces": [_piece_as_json(piece) for piece in pieces_of(share)],
            }
        )
    return rows


def _verdict_as_json(run: Run) -> dict[str, Any]:
    """Say whether the guarantee holds. If it covers only some agents, add names and measures."""
    audit = run.audit
    verdict: dict[str, Any] = {"holds": audit.holds}
    if run.standings.covers_only_some:
        verdict["covers"] = audit.covers
        for name in COVERED:
            verdict[name.removeprefix("covered_")] = float(getattr(audit, name))
    return verdict


def as_stored(outcome: Outcome, results: dict[str, Any]) -> dict[str, Any]:
    """Return the content of `result.json`, which `StoredRun` reads back.

    `results` is the run's `headline`, or is empty while the run goes on.
    """
    return {
        "status": "unfinished" if outcome.error else "finished",
        "error": outcome.error,
        "made_with": outcome.made_with.model_dump(),
        **results,
        "promise": outcome.guarantee.model_dump(exclude_defaults=True),
        "step_bounds": outcome.step_bounds,
        "uncounted_steps": outcome.uncounted_steps,
        "consistent": outcome.consistent,
        "remarks": outcome.remarks,
        "fired": outcome.fired,
        "absent": outcome.absent,
        "best": _shares_as_json(outcome.best),
        "truthful": _shares_as_json(outcome.truthful),
    }


def _piece_as_json(piece: Piece) -> list[str]:
    return [str(end) for end in piece]


def _share_as_json(share: Share) -> list[Any] | None:
    """Return None for an empty share, [left, right] for one interval, or a list of such pairs."""
    pairs = [_piece_as_json(piece) for piece in pieces_of(share)]
    if not pairs:
        return None
    if len(pairs) == 1:
        return pairs[0]
    return pairs


def _shares_as_json(shares: Sequence[Share] | None) -> list[Any] | None:
    if shares is None:
        return None
    return [_share_as_json(share) for share in shares]


def _read_share(value: object) -> Share:
    """Read what `_share_as_json` returns. Raise `ValueError` for anything else."""
    if value is None:
        return None
    if isinstance(value, list) and all(isinstance(item, list) for item in value):
        return joined([_read_piece(ends) for ends in value])
    return _read_piece(value)


def _read_piece(ends: object) -> Piece:
    if isinstance(ends, list) and len(ends) == 2:
        left, right = map(stored_number, ends)
        if 0 <= left <= right <= 1:
            return Piece(left, right)
    raise ValueError("this is no piece of the cake")


_StoredShare = Annotated[Any, PlainValidator(_read_share)]


class _Row(Settings):
    """One agent's entry in the stored allocation.

    Attributes:
        piece: The agent's share if it is one interval, and otherwise None.
        pieces: The agent's share, of any number of intervals. Format 1 does not have this key.
    """

    model_config = ConfigDict(extra="allow")

    piece: _StoredShare
    pieces: _StoredShare = None


class StoredRun(Manifest):
    """The content of `result.json`, with every key that is needed to rebuild the `Outcome`.

    The envy and the costs in the file are not read. They are worked out again from the run. The
    attributes that are not explained here are those of `Outcome`.

    Attributes:
        allocation: An entry for each agent, or None if the run is unfinished.
        promise: The guarantee. In the file, the key `guarantee` says whether it holds.
        uncounted_steps: As in `Outcome`. Formats 1 and 2 do not have it, and get the default.
    """

    error: str | None
    allocation: list[_Row] | None = None
    promise: Guarantee
    step_bounds: dict[str, int]
    uncounted_steps: tuple[str, ...] = DEFAULTS.uncounted_steps
    consistent: bool
    remarks: tuple[Text, ...] = ()
    fired: tuple[tuple[NonNegativeInt, int], ...] = ()
    absent: tuple[tuple[int, ...], ...] = ()
    best: list[_StoredShare] | None
    truthful: list[_StoredShare] | None

    def outcome(self, n: int) -> Outcome:
        """Return the stored outcome. Raise `ValueError` if it does not fit a run of n agents."""
        self._check_fits(n)
        pieces = None
        if self.allocation:
            pieces = [row.pieces if row.piece is None else row.piece for row in self.allocation]
        return Outcome(
            error=self.error,
            guarantee=self.promise,
            step_bounds=self.step_bounds,
            uncounted_steps=self.uncounted_steps,
            made_with=UNKNOWN if self.made_with is None else self.made_with,
            pieces=pieces,
            consistent=self.consistent,
            best=self.best,
            fired=self.fired,
            absent=self.absent,
            remarks=self.remarks,
            truthful=self.truthful,
        )

    def _check_fits(self, n: int) -> None:
        rows = self.allocation or []
        has_allocation = len(rows) > 0
        allocation_misfits = has_allocation and len(rows) != n
        truthful_misfits = self.truthful is not None and len(self.truthful) != n
        if allocation_misfits or truthful_misfits:
            raise ValueError(f"it has not {n} pieces for the {n} agents")
        for row in rows:
            if row.piece is not None and row.pieces not in (None, row.piece):
                raise ValueError("an agent's piece and pieces disagree")
        is_finished = self.status == "finished"
        has_no_error = self.error is None
        if has_no_error != is_finished or has_allocation != is_finished:
            raise ValueError("its status, error and allocation disagree")
