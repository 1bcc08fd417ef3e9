"""The result of a run, as users meet it."""

from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from ...protocols.core.errors import InputError
from ...protocols.core.pieces import Piece, Share, pieces_of
from .audit import Audit
from .export import export_run
from .folder import read_folder, save_run
from .run import Run
from .summary import as_html, as_text


class Result:
    """`scenario` is the resolved one. An unfinished run has an `error`, and no allocation."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.scenario, self.costs, self.error = run.scenario, run.costs, run.error

    @staticmethod
    def load(folder: str | PathLike[str]) -> "Result":
        """Open a run folder. The transcript stays on disk until it is used."""
        return Result(read_folder(Path(folder)))

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a run folder."""
        save_run(self._run, Path(folder), overwrite=overwrite)

    def export(
        self, path: str | PathLike[str], table: str = "transcript", *, overwrite: bool = False
    ) -> None:
        """Write one of the run's tables, such as `events` or `agents`, as `export` would."""
        export_run(self._run, path, table, overwrite=overwrite)

    @property
    def finished(self) -> bool:
        return self._run.finished

    @property
    def allocation(self) -> dict[str, Share]:
        """Each agent's piece, with exact ends on [0, 1]; `None` is an empty piece.

        A divided share is a tuple of pieces.
        """
        return self._run.allocation

    @property
    def pieces(self) -> dict[str, list[Piece]]:
        """Each agent's intervals from the left, be they none, one or several."""
        return {name: list(pieces_of(share)) for name, share in self.allocation.items()}

    @property
    def audit(self) -> Audit:
        return self._run.audit

    @property
    def agents(self) -> pd.DataFrame:
        """One row for each agent: its piece, its value of it and its envy, as floats.

        If some agent was not truthful, `gain` is each value less that of the truthful run.
        """
        return self._run.agents

    @cached_property
    def transcript(self) -> pd.DataFrame:
        """Every message, in the order of sending."""
        return self._run.messages()

    @property
    def events(self) -> pd.DataFrame:
        """Every step of the protocol, with one row for each piece that it changed."""
        return self._run.events

    def __str__(self) -> str:
        return as_text(self._run)

    def __repr__(self) -> str:
        ending = f"{self.costs.queries:,} queries" if self.finished else "unfinished"
        return f"<Result: {self.scenario.protocol.name}, {len(self._run.names)} agents, {ending}>"

    def _repr_html_(self) -> str:
        return as_html(self._run)


RunSource = Result | Run | str | PathLike[str]


def as_run(source: RunSource) -> Run:
    if isinstance(source, Result):
        return source._run  # noqa: SLF001
    if isinstance(source, str | PathLike):
        return read_folder(Path(source))
    if not isinstance(source, Run):
        raise InputError(f"a {type(source).__name__} is no run; give a Result, or a run folder")
    return source
