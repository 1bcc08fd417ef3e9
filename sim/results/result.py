"""The public result of a run.

`Result` is a thin wrapper around the internal class `Run`, which holds the data. The rest of
cakesim works with the `Run`, and gets it with `as_run`.
"""

from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from ...protocols.core.errors import InputError
from ...protocols.core.pieces import Piece, Share, pieces_of
from ...protocols.core.words import counted, plural
from ...scenarios.scenario import Scenario
from .audit import Audit
from .certificate.public import Certificate
from .costs import Costs
from .export import export_run
from .folder import read_folder, save_run
from .progress import Progress
from .run import Run
from .summary import as_html, as_text


class Result:
    """The outcome of one run: who got what, how fair that is, and what it cost.

    `run` returns one, and `Result.load` reads one from a folder. `print(result)` shows a summary.

    A run that failed or was interrupted is unfinished. It has its costs, transcript (all messages)
    and events so far, but `allocation`, `pieces`, `agents`, `audit` and `certificate` raise
    `RunError`.

    Attributes:
        scenario: The scenario that ran, with every valuation written out as a step function.
        costs: The queries, rounds, messages, bits and time that the run took.
        error: Why the run stopped early, or None if it finished.

    Example:
        >>> from cakesim import Scenario, run
        >>> agents = [{"name": "Ann", "steps": [1, 1]}, {"name": "Bob", "steps": [3, 1]}]
        >>> result = run(Scenario(agents=agents, protocol="cut-and-choose"))
        >>> result.allocation
        {'Ann': [1/2, 1], 'Bob': [0, 1/2]}
        >>> result.agents
               left  right  value  envy
        agent
        Ann     0.5    1.0   0.50   0.0
        Bob     0.0    0.5   0.75   0.0
        >>> result.save("two-agents")
        >>> Result.load("two-agents")
        <Result: cut-and-choose, 2 agents, 2 queries>
    """

    scenario: Scenario
    costs: Costs
    error: str | None

    def __init__(self, run: Run) -> None:
        self._run = run
        self.scenario = run.scenario
        self.costs = run.costs
        self.error = run.error

    @staticmethod
    def load(folder: str | PathLike[str]) -> "Result":
        """Open a run folder. The transcript is not kept in memory until it is used.

        Args:
            folder: A folder that `save`, `run(..., out=...)` or `cakesim run --out` wrote.

        Returns:
            The result of that run, which may be unfinished.

        Raises:
            InputError: The folder holds no run, was edited or damaged, or has too new a format.
        """
        return Result(read_folder(Path(folder)))

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a run folder, with the scenario, the outcome, the transcript and the events.

        Args:
            folder: A new or empty folder.
            overwrite: Whether a run that the folder already holds may be replaced.

        Raises:
            InputError: The folder holds a run and `overwrite` is False, it holds something other
                than a run, or another process is writing it.
        """
        save_run(self._run, Path(folder), overwrite=overwrite)

    def export(
        self, path: str | PathLike[str], table: str = "transcript", *, overwrite: bool = False
    ) -> None:
        """Write one of the run's tables to a file.

        The default table is the transcript, whatever the format. For a paper you will want
        `table="agents"`, which `cakesim export` chooses by itself for a `.tex` or `.md` file.

        Args:
            path: The file to write. Its ending chooses the format: `.csv`, `.jsonl`, or for a
                paper `.tex` or `.md`.
            table: One of `transcript`, `events`, `agents`, `pieces`, `phases`, `epochs` and
                `progress`.
            overwrite: Whether an existing file may be replaced.

        Raises:
            InputError: The table or the format is unknown, or the file may not be replaced.
            RunError: The table is `agents` or `pieces`, and the run is unfinished.
        """
        export_run(self._run, path, table, overwrite=overwrite)

    @property
    def finished(self) -> bool:
        """Whether the run came to its end, and so has an allocation."""
        return self._run.finished

    @property
    def allocation(self) -> dict[str, Share]:
        """What each agent gets, by name: a `Piece` with exact ends in [0, 1], or None for nothing.

        An agent who gets several intervals has a tuple of pieces, from the left.
        """
        return self._run.allocation

    @property
    def pieces(self) -> dict[str, list[Piece]]:
        """Each agent's intervals as a list from the left, whether it has none, one or several."""
        return {name: list(pieces_of(share)) for name, share in self.allocation.items()}

    @property
    def audit(self) -> Audit:
        """How fair the allocation is by the true valuations, and whether the guarantee holds."""
        return self._run.audit

    @cached_property
    def certificate(self) -> Certificate:
        """How fair the allocation must be, by the answers alone. It is worked out on first use."""
        return Certificate(self._run)

    @property
    def agents(self) -> pd.DataFrame:
        """A table with a row for each agent: its piece, its value of it, and its envy.

        These columns are always there, as floats:

        - `left`, `right`: The ends of its piece. They are missing unless it has one interval.
        - `value`: Its true value of its piece, where the whole cake is worth 1.
        - `envy`: Its true value of the piece that it likes most, minus `value`.

        These are there only in some runs:

        - `gain`: `value`, minus its value of the piece that it would get if all were truthful. The
          column is there only if some agent is not truthful, nobody is absent, and none of the
          scenario's planned events (its script) took place.
        - `intervals`: How many intervals it gets, if some agent gets several.
        - `entitled`: Its entitlement divided by the sum over those present, if entitlements differ.
        - `present`: Whether it is there at the end, if agents may come or go. An absent agent has
          no `value`, `envy` or `entitled`.
        """
        return self._run.agents

    @cached_property
    def transcript(self) -> pd.DataFrame:
        """A table with a row for each message, in the order of sending.

        - `message`: Its number, from 0.
        - `sent`, `received`: Simulated seconds. `received` is missing if the message was lost.
        - `sender`, `receiver`, `agent`: Names. `agent` is the one that is not the `mediator`.
        - `query`: The id of the query, from 0, which its answer has too. The final pieces get the
          ids after the last query's.
        - `round`: The number of the batch of queries, from 1.
        - `phase`: The name of the part of the protocol.
        - `epoch`: From 1. A new epoch begins when an agent leaves, joins or changes its valuation.
        - `kind`: `eval`, `cut`, `answer`, `piece` (a final piece) or `ack` (its acknowledgement).
          An agent reports a change with `leave`, `join` or `change`, and the mediator replies with
          `noted`. With `drop` the mediator gives up on an agent. These five have ids below 0.
        - `attempt`: 0 for the first sending, 1 for the second, and so on.
        - `duplicate`: Whether it is an extra copy that the network made.
        - `left`, `right`, `value`, `answer`: Floats. They hold `Eval(left, right)`,
          `Cut(left, value)`, the ends of a final piece, or an answer. Unused ones are missing.
        - `left_exact`, `right_exact`, `value_exact`, `answer_exact`: The same as text, like "3/7".
        - `bits`: Its size.
        - `step`: The step (change of pieces) that it led up to, which is the first one after its
          round. Messages after the last step have that step's number, or none if the run is
          unfinished.
        """
        return self._run.transcript()

    @property
    def events(self) -> pd.DataFrame:
        """A table of the protocol's steps, with a row for each piece that a step changed.

        A step is one change of pieces. A piece of several intervals has a row for each interval.
        Other events, such as the start of a phase, have rows too.

        - `step`: The step's number, from 1. For another event, the number of steps so far.
        - `time`: Simulated seconds.
        - `round`, `phase`, `epoch`: As in `transcript`. The event follows that round's answers.
        - `kind`: The protocol's word for the step, such as `grow`, or `epoch reset`, which takes
          pieces back after a change among the agents. These kinds are not steps: `phase`,
          `overrule`, `script entry`, `link down`, `link up`, `agent dropped` and `new epoch`.
        - `agent`, `left`, `right`: The agent and its new piece. The ends are missing for no piece.
        - `left_exact`, `right_exact`: The same ends as text, like "3/7".
        - `why`: The reason, in words.
        - `detail`: In a step's first row, JSON with its `gap`, `marks` and `badges`, if it has any.
          `Assign` explains them.
        """
        return self._run.events

    @cached_property
    def progress(self) -> pd.DataFrame:
        """A table of what the queries had bought by each step. It is worked out on first use.

        It has a row for each step (change of pieces), or for 300 evenly spread ones if there are
        more. In a finished run, the last row is the run's end, with all its queries and the envies
        of the audit and the certificate.

        - `queries`, `round`: The number of queries so far, and the last round.
        - `step`: The step's number, from 1.
        - `envy`: The true envy of the division that one gets by stopping there, and joining each
          gap to a piece.
        - `certified_envy`: The most envy that the answers so far leave possible for the *final*
          pieces. It is missing if the run is unfinished, or if some answers fit no valuation.
        """
        return Progress(self._run).table()

    def __str__(self) -> str:
        return as_text(self._run)

    def __repr__(self) -> str:
        ending = counted(self.costs.queries, "query") if self.finished else "unfinished"
        n = len(self._run.names)
        return f"<Result: {self.scenario.protocol.name}, {n} {plural(n, 'agent')}, {ending}>"

    def _repr_html_(self) -> str:
        return as_html(self._run)


# What a function that takes a run accepts. A string or a path names a run folder.
RunSource = Result | Run | str | PathLike[str]


def as_run(source: RunSource) -> Run:
    """Return the `Run` itself, a result's `Run`, or a folder's. Otherwise raise `InputError`."""
    if isinstance(source, Result):
        return source._run  # noqa: SLF001
    if isinstance(source, str | PathLike):
        return read_folder(Path(source))
    if not isinstance(source, Run):
        raise InputError(f"a {type(source).__name__} is no run; give a Result, or a run folder")
    return source
