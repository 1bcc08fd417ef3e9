"""Independent streams of random numbers, which all come from one seed.

Each use of randomness has a stream of its own. So a change to the network, for example, changes
neither the valuations that are drawn nor the random numbers of the protocol.
"""

from enum import IntEnum

from numpy.random import Generator, SeedSequence, default_rng


class Stream(IntEnum):
    """One use of randomness. Never renumber a stream, or old seeds would give different runs."""

    VALUATIONS = 0  # the valuations of randomly drawn agents
    NETWORK = 1  # delays, losses and duplicates
    THINKING = 2  # the time that an agent takes to answer
    BEHAVIOUR = 3  # such as the noise in an answer
    PROTOCOL = 4  # the `rng` that a protocol is given
    REPLICATION = 5  # the seed of each repetition of a run in a study
    SEARCH = 6  # the candidates that a search for bad cases tries

    def rng(self, seed: int, *keys: int) -> Generator:
        """Make a new generator for this stream of a seed.

        The `keys` split the stream further, such as into one for each agent. The same seed and keys
        always give the same numbers.
        """
        return default_rng(SeedSequence(seed, spawn_key=(int(self), *keys)))
