"""The base class of every protocol, and the `Guarantee` that a protocol may promise.

Numbers are exact fractions, which the function `exact` makes from forms such as `0.25` or `"1/4"`.
A run may instead have *finite precision*: cuts then fall on the edges of *slots* (short intervals
of the cake), or values are multiples of one *unit*, or both. After a run, the *audit* checks that
the pieces are as fair as the protocol promised.

The helpers at the end of this file, and the checks in `protocol_checks.py`, are plain functions.
As methods, they would take names that a user's subclass may want for its own parameters or methods.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from gmpy2 import mpq
from numpy.random import Generator

from .numbers import ZERO
from .pieces import Allocation, Share
from .precision import EXACT, Precision
from .queries import Dialogue
from .registry import Plugin
from .settings import Exact, Settings


class Guarantee(Settings):
    """What a protocol promises to every truthful agent.

    The audit checks each part that is set, and `Guarantee()` promises nothing. An agent's *own
    value* is what its own piece is worth to it, where the whole cake is worth 1. The numbers may be
    written in any form that `exact` reads.

    Attributes:
        envy: To an agent, no other piece is worth more than its own value plus `envy`.
        ratio: An agent's own value is at least `ratio` times its value of any other piece, minus
            `slack`.
        slack: The amount by which the promise of `ratio` may be missed.
        share: Each agent's own value is at least this.
        shares: The least own value of each agent, in the order of the agents.
        spread: The own values of any two truthful agents differ by at most this.

    Raises:
        InputError: If a key is unknown, or a value is not a number.

    Example:
        >>> from cakesim.protocols import Guarantee
        >>> print(Guarantee(envy=0.25, ratio="1/2").envy)
        1/4
    """

    envy: Exact | None = None
    ratio: Exact | None = None
    slack: Exact = ZERO
    share: Exact | None = None
    shares: tuple[Exact, ...] | None = None
    spread: Exact | None = None


class Glance(NamedTuple):
    """The four short texts of a protocol's row in `cakesim list`.

    Attributes:
        agents: The numbers of agents that the protocol takes.
        guarantee: What it promises.
        queries: How many queries it needs.
        rounds: How many rounds it needs.
    """

    agents: str
    guarantee: str
    queries: str
    rounds: str


class CommonKnowledge(NamedTuple):
    """What the agents and the mediator (who asks the queries) all know of a run from the start.

    Attributes:
        precision: The slots and units of the run.
        entitlements: Each agent's entitlement as the scenario states it, such as (2, 1, 1). They
            need not sum to 1. The tuple is empty if they are all equal and the protocol does not
            honour entitlements.
    """

    precision: Precision = EXACT
    entitlements: tuple[mpq, ...] = ()


class Protocol(Plugin):
    """A way to divide the cake by putting queries to the agents.

    To write one, make a subclass with a `name` and a `divide` method. Defining the class makes its
    name known to scenarios. Its parameters are pydantic fields, such as `share: Exact = "1/2"`.
    They cannot be changed, and one instance serves many runs, so keep the state of a run in local
    variables. The class may also hold a `Declarations`, which tells cakesim what the parameters
    mean: for example, which one is a tolerance.

    The members form four groups. All but `name` and `divide` are optional.

    - What it does: `divide`, `divide_from`, `common_knowledge`, `phase_names`, `divides_pieces`
      and `leaves_cake`.
    - Where it applies: `check`, `least_queries` and `honours_entitlements`.
    - What it claims: `guarantee`, `coarse_guarantee` and `step_bounds`.
    - How it is shown: `name`, `citation`, `at_a_glance`, `rules_in_brief` and
      `goes_by_boosted_values`.

    A subclass of another protocol must define the following itself, if it needs them:

    - `name`. Without one of its own the subclass is not registered. The inherited name still
      means the parent. A study (many runs over a grid of settings) picks classes by name, so it
      raises `InputError` if it is given such a subclass.
    - `at_a_glance`, `rules_in_brief` and the docstring. `cakesim list` and the replay (a web page
      that steps through a run) read these from the class itself, and never from a parent.
    - `divide_from`, if the subclass has a `divide` of its own. Otherwise it starts afresh when
      an agent leaves. A subclass that keeps its parent's `divide` keeps its `divide_from` too.

    A subclass inherits all other members, and the parameters. It also inherits each key of its
    parent's `Declarations` that it does not state again. So a subclass that changes `divide` still
    makes its parent's claims and cites its parent's source, until it overrides them.

    Attributes:
        name: The name by which a scenario picks the protocol.
        phase_names: The names of its phases, which are the named parts of a run. A scenario's
            script can plan an event, such as an agent leaving, for a phase. If `phase_names` is
            not empty, a phase that is neither in it nor "announce" is refused before the run.
        divides_pieces: Whether an agent may get several intervals.
        leaves_cake: Whether some cake may go to nobody.
        honours_entitlements: Whether it takes agents with unequal entitlements. It reads them from
            `common_knowledge`.
        citation: The source of the protocol.
        at_a_glance: Four short texts for `cakesim list`: agents, guarantee, queries and rounds.
            Without them, the list shows the first line of the docstring.
        rules_in_brief: A few sentences for the replay, which otherwise shows the docstring.
        goes_by_boosted_values: Whether agents compare pieces by Barman and Kulkarni's *boosted*
            values. A piece is *bifurcating* for an agent if it is worth at least 1/4, with at most
            1/2 on each side. Its boosted value is then 1, and otherwise its plain value. If this
            is true, the replay's envy graph uses boosted values too.

    Raises:
        InputError: If a parameter is unknown or has a bad value. Defining a subclass raises it if
            the name is reserved, or if the declarations do not fit the class.

    Example:
        This is cut and choose. With a line such as `name = "halves"`, a scenario could pick it.

        >>> from cakesim.protocols import Cut, Eval, Guarantee, Protocol, exact
        >>> class Halves(Protocol):
        ...     def divide(self, n, rng):
        ...         [mark] = yield [Cut(0, 0, 0.5)]
        ...         [value] = yield [Eval(1, 0, mark)]
        ...         if value >= 0.5:
        ...             return [(mark, 1), (0, mark)]
        ...         return [(0, mark), (mark, 1)]
        ...
        ...     def guarantee(self, n):
        ...         return Guarantee(envy=0)

        `divide` is a plain generator, so you can answer its queries yourself:

        >>> dialogue = Halves().divide(2, rng=None)
        >>> next(dialogue)
        [Cut(agent=0, left=0, value=0.5)]
        >>> dialogue.send([exact("1/3")])
        [Eval(agent=1, left=0, right=mpq(1,3))]
    """

    _family: ClassVar[str] = "protocol"

    # What it does

    phase_names: ClassVar[tuple[str, ...]] = ()
    divides_pieces: ClassVar[bool] = False
    leaves_cake: ClassVar[bool] = False

    @abstractmethod
    def divide(self, n: int, rng: Generator) -> Dialogue[Sequence[Share]]:
        """Question the agents, and return a piece for each. Write this method as a generator.

        Args:
            n: The number of agents. They are known by their indices, 0 to n − 1.
            rng: A NumPy generator. All randomness must come from it, so that the run can be
                verified from its transcript (the list of its messages).

        Yields:
            A list of `Eval` and `Cut` queries, which is one round. The `yield` evaluates to their
            answers in the same order, as exact numbers. The method may also yield an `Assign` (a
            change of pieces) or a `Phase`, for the trace that shows how the run went.

        Returns:
            A list with `(left, right)` or `None` for each agent. With `divides_pieces`, an agent
            may have a list of pairs. The pieces must not overlap, and they must cover the cake
            unless the protocol `leaves_cake`.

        Raises:
            RunError: If the protocol gives up.
        """

    def divide_from(self, pieces: Allocation, rng: Generator) -> Dialogue[Sequence[Share]] | None:
        """Continue after an agent has gone, from the pieces that the other agents hold.

        This method is called in place of `divide` when all three conditions hold:

        - The scenario says to resume after a change, and not to restart.
        - Nobody has joined or changed valuation. Agents have only left of their own accord, or
          been *dropped*, which means that the mediator gave up waiting for their answers.
        - At least one remaining agent holds a piece.

        Args:
            pieces: The piece or `None` of each agent who remains, as it was at the last round of
                queries. These agents are numbered from 0 again.
            rng: A NumPy generator, as in `divide`.

        Returns:
            A generator like that of `divide`, or `None` to start afresh. The default is `None`.
        """
        return None

    @property
    def common_knowledge(self) -> CommonKnowledge:
        """What everybody knows of the current run: its `precision` and `entitlements`.

        The precision has `slots` and `units`, each of which is `None` if the run has none. The
        entitlements need not sum to 1, and may be empty unless the protocol `honours_entitlements`.
        One property holds both, so that a subclass may have a parameter called `precision`.
        """
        # `with_common_knowledge` stores this value. It is not a pydantic field, so it is never set
        # or saved as a parameter.
        common: CommonKnowledge = vars(self).get("_common_knowledge", CommonKnowledge())
        return common

    # Where it applies

    honours_entitlements: ClassVar[bool] = False

    def check(self, n: int) -> None:
        """Refuse a run to which the protocol does not apply. By default it applies to all.

        Args:
            n: The number of agents.

        Raises:
            InputError: If the protocol does not apply to n agents, or to the `common_knowledge`.
        """

    def least_queries(self, n: int) -> int:
        """Return a number of queries that every run needs, so that a hopeless run never starts.

        Args:
            n: The number of agents.

        Returns:
            A lower bound on the queries. A run whose `max_queries` is smaller does not start. The
            default is 0.
        """
        return 0

    # What it claims

    def guarantee(self, n: int) -> Guarantee:
        """State what the protocol promises when numbers are exact.

        Args:
            n: The number of agents.

        Returns:
            The guarantee that the audit checks. The default promises nothing.
        """
        return Guarantee()

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """State what the protocol promises at finite precision.

        The agents' answers are rounded, but the promise must hold for their true, unrounded values.
        The `grain` depends on the valuations, which a protocol may not see. So only the code that
        audits a run calls this method, and `divide` never learns the grain.

        Args:
            n: The number of agents.
            grain: The most that one slot is worth to any agent, or 0 if points are exact.
            unit: The number of which every value is a multiple, or 0 if values are exact.

        Returns:
            The guarantee that the audit checks. The default promises nothing, whatever `guarantee`
            says.
        """
        return Guarantee()

    def step_bounds(self, n: int) -> dict[str, int]:
        """State the proven limits on the number of steps, which are changes of pieces.

        The protocol reports each step by yielding an `Assign`, whose `kind` is a word such as
        "take". The kinds that its `Declarations` list as `uncounted_steps` (by default only
        "cycle") do not count towards a limit.

        Args:
            n: The number of agents.

        Returns:
            A dictionary from the name of a phase to the most steps that the phase may take. A phase
            that is left out has no limit. The default is empty.
        """
        return {}

    # How it is shown. `name` belongs here too, and comes from `Plugin`.

    citation: ClassVar[str] = ""
    at_a_glance: ClassVar[Glance | None] = None
    rules_in_brief: ClassVar[str] = ""
    goes_by_boosted_values: ClassVar[bool] = False


def with_common_knowledge(protocol: Protocol, common: CommonKnowledge) -> Protocol:
    """Return a copy of the protocol with this common knowledge, or itself if nothing changes.

    Equal entitlements are left out, unless the protocol `honours_entitlements`.
    """
    are_entitlements_equal = len(set(common.entitlements)) == 1
    if are_entitlements_equal and not protocol.honours_entitlements:
        common = common._replace(entitlements=())
    if common == protocol.common_knowledge:
        return protocol
    return protocol.model_copy(update={"_common_knowledge": common})


def for_some_agents(protocol: Protocol, agents: Sequence[int]) -> Protocol:
    """Return a copy of the protocol that knows the entitlements of these agents only.

    As in `with_common_knowledge`, equal entitlements may be left out, and no copy is made if
    nothing changes.
    """
    common = protocol.common_knowledge
    if not common.entitlements:
        return protocol
    entitlements = tuple(common.entitlements[agent] for agent in agents)
    return with_common_knowledge(protocol, common._replace(entitlements=entitlements))


def division_of(protocol: Protocol | type[Protocol]) -> str:
    """Say in a word or two what sort of allocation a protocol makes, for a list of protocols."""
    words = []
    if protocol.divides_pieces:
        words.append("divided")
    if protocol.leaves_cake:
        words.append("leftover")
    if not words:
        return "connected"
    return ", ".join(words)
