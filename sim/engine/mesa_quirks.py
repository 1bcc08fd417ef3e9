"""A base for our model that makes Mesa 3.3 to 3.5 behave alike."""

import inspect
from inspect import Parameter
from math import floor
from types import FrameType
from typing import Any

import mesa

from ...protocols.core.remarks import remark
from .participant import index_of


class _SignatureForBatches:
    """Keeps `batch_run` from overwriting the `rng` or the `seed` of a grid.

    Newer versions of Mesa put a seed of their own, which is `None` by default, in each run's
    `rng`. They use `seed` instead if the model's signature has it. A fixed signature would so lose
    one of the two from every grid. This one steers Mesa to the word that the grid does not use.
    """

    def __get__(self, model: object, model_class: type) -> inspect.Signature:
        grid = _grid_of_batch_run()
        if model is None and ("rng" in grid or "seed" in grid):
            _, *parameters = inspect.signature(model_class.__init__).parameters.values()  # type: ignore[misc]
            names = [parameter.name for parameter in parameters]
            takes_any_keyword = any(own.kind is own.VAR_KEYWORD for own in parameters)
            for word in ("rng", "seed"):
                if word not in grid and (word in names or takes_any_keyword):
                    return inspect.Signature([Parameter(word, Parameter.KEYWORD_ONLY)])
            lost = "seed" if "seed" in names else "rng"
            if lost in grid:
                remark(
                    f"Mesa overwrites the {lost} of this grid. "
                    "Pass the seeds as batch_run(rng=...)."
                )
        raise AttributeError("__signature__")  # Python then reads the signature as usual


def _grid_of_batch_run() -> Any:
    """The grid of the `batch_run` that asks for a signature. For any other caller it is empty."""
    frame: FrameType | None = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") in (__name__, "inspect"):
        frame = frame.f_back
    if frame and frame.f_code is mesa.batch_run.__code__:
        return frame.f_locals.get("parameters", {})
    return {}


class SteadyModel(mesa.Model):  # type: ignore[misc]
    """A Mesa model whose agents keep their ids, and which can go on after an exception."""

    __signature__ = _SignatureForBatches()
    _highest_id = 0

    def register_agent(self, agent: mesa.Agent) -> None:
        """As in Mesa, but an agent that left and comes back has the id that it had."""
        super().register_agent(agent)
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # there Mesa 3.3 would keep us alive
        index = index_of(agent)
        agent.unique_id = self._highest_id + 1 if index is None else index + 1
        self._highest_id = max(self._highest_id, agent.unique_id)

    def _advance_time(self, until: float) -> None:
        """Mesa 3.5 schedules each step when the last returns, so an exception would end them."""
        steps = getattr(self, "_default_schedule", None)
        if steps and steps.is_active and steps._current_event is not None:  # noqa: SLF001
            is_scheduled = steps._current_event in self._event_list  # noqa: SLF001
            if not is_scheduled:
                steps._schedule_next(floor(self.time) + 1.0)  # noqa: SLF001
        super()._advance_time(until)
