"""A base class for `Negotiation` that makes Mesa 3.3 to 3.5 behave alike.

Each work-around here uses private parts of Mesa, so check it again for each new version of Mesa.
"""

import inspect
from inspect import Parameter
from math import floor
from types import FrameType
from typing import Any

import mesa

from ...protocols.core.remarks import remark
from .participant import index_of


class _SignatureForBatches:
    """A descriptor that keeps `batch_run` from overwriting the `rng` or the `seed` of a grid.

    The *grid* is the dictionary of parameters that the user passes to `batch_run`. Newer versions
    of Mesa pass each run a seed of their own, `None` by default, under the keyword `rng`. They use
    the keyword `seed` instead if the model's signature has it. So with a fixed signature, Mesa
    would always overwrite one of the two. This signature depends on the grid: if the grid has
    `rng`, the signature shows `seed`, and the other way round.
    """

    def __get__(self, model: object, model_class: type) -> inspect.Signature:
        grid = _grid_of_batch_run()
        grid_has_seeds = "rng" in grid or "seed" in grid
        if model is None and grid_has_seeds:
            word = _word_for_mesas_seed(model_class, grid)
            if word is not None:
                return inspect.Signature([Parameter(word, Parameter.KEYWORD_ONLY)])
        raise AttributeError("__signature__")  # Python then reads the signature as usual


def _word_for_mesas_seed(model_class: type, grid: Any) -> str | None:
    """Choose "rng" or "seed": one that the model takes, and that the grid does not use.

    If there is none, return `None`, and warn the user if Mesa will overwrite the grid's seeds.
    """
    signature = inspect.signature(model_class.__init__)  # type: ignore[misc]
    _self, *parameters = signature.parameters.values()
    names = [parameter.name for parameter in parameters]
    takes_any_keyword = any(parameter.kind is Parameter.VAR_KEYWORD for parameter in parameters)
    for word in ("rng", "seed"):
        if word not in grid and (word in names or takes_any_keyword):
            return word
    overwritten = "seed" if "seed" in names else "rng"
    if overwritten in grid:
        remark(
            f"Mesa overwrites the {overwritten} of this grid. Pass the seeds as batch_run(rng=...)."
        )
    return None


def _grid_of_batch_run() -> Any:
    """Return the grid of the `batch_run` that asks for a signature, or `{}` for another caller."""
    frame: FrameType | None = inspect.currentframe()
    # The caller is the first on the stack that is neither in this module nor in `inspect`.
    while frame is not None and frame.f_globals.get("__name__") in (__name__, "inspect"):
        frame = frame.f_back
    if frame is not None and frame.f_code is mesa.batch_run.__code__:
        return frame.f_locals.get("parameters", {})
    return {}


class SteadyModel(mesa.Model):  # type: ignore[misc]
    """A Mesa model whose agents keep their ids, and which can go on after an exception."""

    __signature__ = _SignatureForBatches()
    _highest_id = 0

    def register_agent(self, agent: mesa.Agent) -> None:
        """Register an agent as Mesa does. A `Participant` that joins again keeps its old id."""
        super().register_agent(agent)
        # Mesa 3.3 has a counter for each model in `Agent._ids`, which would keep the model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        index = index_of(agent)
        if index is None:  # an agent of the user's own class
            agent.unique_id = self._highest_id + 1
        else:
            agent.unique_id = index + 1
        self._highest_id = max(self._highest_id, agent.unique_id)

    def _advance_time(self, until: float) -> None:
        """Schedule the next step if Mesa has not, and then let Mesa advance its time.

        Mesa 3.5 schedules each step when the previous one returns. So after a step that raised
        an exception, there would never be another step.
        """
        steps = getattr(self, "_default_schedule", None)
        if steps and steps.is_active and steps._current_event is not None:  # noqa: SLF001
            is_scheduled = steps._current_event in self._event_list  # noqa: SLF001
            if not is_scheduled:
                steps._schedule_next(floor(self.time) + 1.0)  # noqa: SLF001
        super()._advance_time(until)
