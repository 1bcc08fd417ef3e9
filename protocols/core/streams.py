"""One seed decides everything, through streams that never disturb one another."""

from enum import IntEnum

from numpy.random import Generator, SeedSequence, default_rng


class Stream(IntEnum):
    """The numbers are part of what a seed means, so they never change."""

    VALUATIONS = 0
    NETWORK = 1
    THINKING = 2
    BEHAVIOUR = 3
    PROTOCOL = 4
    REPLICATION = 5
    SEARCH = 6

    def rng(self, seed: int, *keys: int) -> Generator:
        return default_rng(SeedSequence(seed, spawn_key=(int(self), *keys)))
