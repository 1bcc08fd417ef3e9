"""One seed decides everything, through streams of random numbers that never disturb one another.

Each use of chance has a stream of its own. So a change to the network, for example, changes neither
the valuations that are drawn nor the choices of the protocol.
"""

from enum import IntEnum

from numpy.random import Generator, SeedSequence, default_rng


class Stream(IntEnum):
    """A stream is one use of chance. Its number is part of what a seed means, and never changes."""

    VALUATIONS = 0  # the valuations of a population
    NETWORK = 1  # delays, losses and duplicates
    THINKING = 2  # the time that an agent takes to answer
    BEHAVIOUR = 3  # such as the noise in an answer
    PROTOCOL = 4  # the `rng` that a protocol is given
    REPLICATION = 5  # the seed of each replication of a study
    SEARCH = 6  # the candidates that a search tries

    def rng(self, seed: int, *keys: int) -> Generator:
        """Make a new generator for this stream of a seed.

        The `keys` split the stream further, such as into one for each agent. The same seed and keys
        always give the same numbers.
        """
        return default_rng(SeedSequence(seed, spawn_key=(int(self), *keys)))
