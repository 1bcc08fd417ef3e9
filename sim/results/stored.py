"""A run's outcome as `--json` prints it and `result.json` holds it."""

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


def headline(run: Run) -> dict[str, Any]:
    """What `cakesim run --json` prints."""
    costs = run.costs
    keys = ("queries", "messages", "bits", "rounds", "time", "payload", "numbers")
    cost = {key: getattr(costs, key) for key in keys}
    if not run.finished:
        return {"cost": cost}
    present, epochs = set(run.roster.present), {}
    if is_eventful(run.scenario):
        epochs["epochs"] = costs.by_epoch[[*keys, "steps", "cause"]].to_dict("records")
    return {
        "allocation": [
            {
                "agent": name,
                "piece": _as_text(connected(share)),
                "present": agent in present,
                "pieces": [_as_text(piece) for piece in pieces_of(share)],
            }
            for agent, (name, share) in enumerate(run.allocation.items())
        ],
        "envy": {"additive": float(run.audit.envy), "ratio": float(run.audit.ratio)},
        "guarantee": _claim(run),
        "cost": cost,
        **epochs,
        **run.scenario.model_dump(include={"protocol"}),
        **run.scenario.model_dump(include={"precision"}, exclude_none=True),
    }


def _claim(run: Run) -> dict[str, Any]:
    """Where it does not cover everybody: whom it `covers`, and the figures among those."""
    audit = run.audit
    if not run.standings.covers_only_some:
        return {"holds": audit.holds}
    figures = {key.removeprefix("covered_"): float(getattr(audit, key)) for key in COVERED}
    return {"holds": audit.holds, "covers": audit.covers, **figures}


def as_stored(outcome: Outcome, figures: dict[str, Any]) -> dict[str, Any]:
    return {
        "status": "unfinished" if outcome.error else "finished",
        "error": outcome.error,
        "made_with": outcome.made_with.model_dump(),
        **figures,
        "promise": outcome.guarantee.model_dump(exclude_defaults=True),
        "step_bounds": outcome.step_bounds,
        "uncounted_steps": outcome.uncounted_steps,
        "consistent": outcome.consistent,
        "remarks": outcome.remarks,
        "fired": outcome.fired,
        "absent": outcome.absent,
        "best": _as_texts(outcome.best),
        "truthful": _as_texts(outcome.truthful),
    }


def _as_text(share: Share) -> list[Any] | None:
    pieces = [[str(end) for end in piece] for piece in pieces_of(share)]
    return pieces if len(pieces) > 1 else pieces[0] if pieces else None


def _as_texts(shares: Sequence[Share] | None) -> list[Any] | None:
    return None if shares is None else [_as_text(share) for share in shares]


def _as_share(given: object) -> Share:
    if isinstance(given, list) and all(isinstance(own, list) for own in given):
        return joined(map(_as_piece, given))
    return _as_piece(given)


def _as_piece(ends: object) -> Piece | None:
    if ends is None:
        return None
    if isinstance(ends, list) and len(ends) == 2:
        piece = Piece(*map(stored_number, ends))
        if 0 <= piece.left <= piece.right <= 1:
            return piece
    raise ValueError("this is no piece of the cake")


_Piece = Annotated[Any, PlainValidator(_as_share)]


class _Row(Settings):
    model_config = ConfigDict(extra="allow")

    piece: _Piece
    pieces: _Piece = None  # format 1 has none


class StoredRun(Manifest):
    error: str | None
    allocation: list[_Row] | None = None
    promise: Guarantee
    step_bounds: dict[str, int]
    uncounted_steps: tuple[str, ...] = DEFAULTS.uncounted_steps  # formats 1 and 2 have none
    consistent: bool
    remarks: tuple[Text, ...] = ()
    fired: tuple[tuple[NonNegativeInt, int], ...] = ()
    absent: tuple[tuple[int, ...], ...] = ()
    best: list[_Piece] | None
    truthful: list[_Piece] | None

    def outcome(self, n: int) -> Outcome:
        """Raises `ValueError` unless it can be that of a run of n agents."""
        pieces = [row.piece or row.pieces for row in self.allocation] if self.allocation else None
        if any(own is not None and len(own) != n for own in (pieces, self.truthful)):
            raise ValueError(f"it has not {n} pieces for the {n} agents")
        if any(row.piece and row.pieces not in (None, row.piece) for row in self.allocation or ()):
            raise ValueError("an agent's piece and pieces disagree")
        if not (self.status == "finished") == (self.error is None) == (pieces is not None):
            raise ValueError("its status, error and allocation disagree")
        return Outcome(
            error=self.error,
            guarantee=self.promise,
            step_bounds=self.step_bounds,
            uncounted_steps=self.uncounted_steps,
            made_with=self.made_with or UNKNOWN,
            pieces=pieces,
            consistent=self.consistent,
            best=self.best,
            fired=self.fired,
            absent=self.absent,
            remarks=self.remarks,
            truthful=self.truthful,
        )
