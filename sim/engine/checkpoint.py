"""Checkpoints, which are needed to copy a run that has not ended.

Every SimPy process of a run is a generator, and Python cannot copy a running generator. So a copy
simulates the same scenario from the start, up to the same round of queries. A checkpoint names that
round, and lets the copy check that it has reached the same state as the original.
"""

import hashlib
from typing import NamedTuple

from simpy import Environment, Process

from ..record.columns import NUMBERS
from .parties import Parties


class Checkpoint(NamedTuple):
    """How far a run has come. A correct copy of the run has an equal checkpoint.

    Attributes:
        rounds: The number of finished rounds of queries.
        ticks: The simulated time, in nanoseconds.
        digest: A hash of every message so far, and of the pieces.
        has_ended: Whether the run has its result.
    """

    rounds: int
    ticks: float
    digest: str
    has_ended: bool


def checkpoint_of(parties: Parties, *, has_ended: bool) -> Checkpoint:
    """Make the checkpoint of a run from its mediator, its clock and its messages so far."""
    return Checkpoint(
        rounds=parties.mediator.finished_rounds,
        ticks=parties.env.now,
        digest=_digest_of_record(parties),
        has_ended=has_ended,
    )


def has_users_process(env: Environment) -> bool:
    """Tell whether a user's SimPy process waits for a scheduled event. A copy would lack it."""
    # SimPy has no public list of its events or its processes, so we read its private queue.
    for *_, event in env._queue:  # noqa: SLF001
        if event.callbacks is None:
            continue
        for callback in event.callbacks:
            owner = getattr(callback, "__self__", None)
            if isinstance(owner, Process) and owner.is_alive and not _is_ours(owner):
                return True
    return False


def _is_ours(process: Process) -> bool:
    """Tell whether a live process runs code of cakesim."""
    frame = process._generator.gi_frame  # type: ignore[attr-defined] # noqa: SLF001
    module: str = frame.f_globals.get("__name__", "")
    return module.startswith("cakesim.")


def _digest_of_record(parties: Parties) -> str:
    recorder = parties.recorder
    recorder.flush()
    digest = hashlib.sha256(repr(parties.epochs.pieces).encode())
    exact_numbers = [f"{name}_exact" for name in NUMBERS]
    for batch in recorder.transcript.batches(["sent", "received", "agent", "kind", *exact_numbers]):
        # Row by row, since a run and its copy may pack their batches at different moments.
        columns = [column.to_pylist() for column in batch.columns]
        for row in zip(*columns, strict=True):
            digest.update(repr(row).encode())
    return digest.hexdigest()
