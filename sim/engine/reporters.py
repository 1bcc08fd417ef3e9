"""The tables that the model's `DataCollector` gathers, with one row for each step.

A *reporter* is Mesa's word for the function that computes one column's cell. Each reporter here
finds the run through the model or the agent that it is given, so a copy of the model reports on its
own run. No reporter here is a lambda or a string, since the model could then not be pickled.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import mesa

from ...agents.messages import HEADER_BITS, TICKS_PER_SECOND
from ...protocols.core.errors import InputError, quote, suggest
from ...protocols.core.pieces import connected
from ..results.result import as_run
from ..results.run import Run
from .participant import index_of
from .simulation import Simulation

_COLLECTOR_KEYS = ("model_reporters", "agent_reporters", "agenttype_reporters", "tables")


def collector(users_reporters: Mapping[str, Any]) -> mesa.DataCollector:
    """Make a collector of our columns and the user's, which come under Mesa's keys.

    `envy` and `value` come from the final check of fairness, so they are empty until the end.
    """
    arguments: dict[str, dict[str, Any]] = {
        "model_reporters": {
            "round": _round,
            "time": _time,
            "phase": _phase,
            "queries": _queries,
            "messages": _messages,
            "bits": _bits,
            "payload": _payload,
            "finished": _is_finished,
            "envy": _envy,
            "epoch": _epoch,
            "error": _error,
        },
        "agent_reporters": {
            "name": partial(_attribute, "name"),
            "left": partial(_end_of_piece, "left"),
            "right": partial(_end_of_piece, "right"),
            "answered": partial(_attribute, "answered"),
            "value": _own_value,
            "present": partial(_attribute, "present"),
        },
    }
    for key in users_reporters:
        if key not in _COLLECTOR_KEYS:
            remedy = suggest(str(key), _COLLECTOR_KEYS)
            raise InputError(f"collect: unknown key {quote(key)}; {remedy}")
    for key, reporters in users_reporters.items():
        if reporters:
            arguments[key] = {**arguments.get(key, {}), **reporters}
    return mesa.DataCollector(**arguments)


def collect_row(model: mesa.Model) -> None:
    """Add a row to the model's tables. If a reporter raises, the rest of the row stays empty."""
    try:
        model.datacollector.collect(model)
    except BaseException:
        # Mesa fills one column after another, and cannot make a table if their lengths differ.
        columns = model.datacollector.model_vars.values()
        rows = max(len(column) for column in columns)
        for column in columns:
            if len(column) < rows:
                column.append(None)
        raise


def _simulation(model: mesa.Model) -> Simulation:
    simulation: Simulation = model._simulation  # noqa: SLF001
    return simulation


def _finished_run(model: mesa.Model) -> Run | None:
    """Return the model's run if it has ended with an allocation, and else `None`."""
    result = _simulation(model).result
    if result is None or not result.finished:
        return None
    return as_run(result)


def _round(model: mesa.Model) -> int:
    return _simulation(model).parties.mediator.finished_rounds


def _time(model: mesa.Model) -> float:
    return _simulation(model).parties.env.now / TICKS_PER_SECOND


def _phase(model: mesa.Model) -> str:
    return _simulation(model).parties.recorder.phase


def _queries(model: mesa.Model) -> int:
    """Count the distinct queries that the agents have answered."""
    return sum(responder.answered for responder in _simulation(model).parties.responders)


def _messages(model: mesa.Model) -> int:
    return _simulation(model).parties.recorder.message_count


def _bits(model: mesa.Model) -> int:
    return _simulation(model).parties.recorder.bit_count()


def _payload(model: mesa.Model) -> int:
    """Count the bits of all messages without their headers."""
    return _bits(model) - HEADER_BITS * _messages(model)


def _is_finished(model: mesa.Model) -> bool:
    return _finished_run(model) is not None


def _envy(model: mesa.Model) -> float | None:
    run = _finished_run(model)
    if run is None:
        return None
    return float(run.audit.envy)


def _epoch(model: mesa.Model) -> int:
    return _simulation(model).parties.recorder.epoch


def _error(model: mesa.Model) -> str | None:
    result = _simulation(model).result
    if result is None:
        return None
    return result.error


def _attribute(name: str, agent: mesa.Agent) -> Any:
    """Read an attribute, which an agent of the user's own class may not have."""
    return getattr(agent, name, None)


def _end_of_piece(side: str, agent: mesa.Agent) -> float | None:
    """Return the "left" or "right" end of an agent's piece, if the piece is one interval."""
    index = index_of(agent)
    if index is None:
        return None
    piece = connected(_simulation(agent.model).parties.epochs.piece_of(index))
    if piece is None:
        return None
    return float(getattr(piece, side))


def _own_value(agent: mesa.Agent) -> float | None:
    """Return an agent's true value of its own piece, once the run has finished."""
    run = _finished_run(agent.model)
    index = index_of(agent)
    if run is None or index is None or not agent.present:
        return None
    return float(run.standings.own[index])
