"""Sets the limits on input, so that a mistake is refused before it fills the memory.

Each limit is far above what real use needs.
"""

from ..protocols.core.errors import InputError, quote

MAX_AGENTS = 5_000
MAX_CELLS = 5_000_000  # in a data table, or the intervals of all a scenario's step functions
MAX_ENTRIES = 1_000  # in a script, which is a scenario's list of planned events
MAX_FILE_BYTES = 100_000_000
MAX_NESTING = 100  # the depth of mixtures of valuations, and the number of parts in a dotted key
MAX_NAME_LENGTH = 200
MAX_RUNS = 1_000_000  # in a study


def check_agents(count: int) -> None:
    """Raise `InputError` if this number of agents is past the limit."""
    if count > MAX_AGENTS:
        raise InputError(f"{count:,} agents are past the limit of {MAX_AGENTS:,}; use fewer")


def check_cells(count: int) -> None:
    """Raise `InputError` if this number of cells is past the limit."""
    if count > MAX_CELLS:
        raise InputError(
            f"more than {MAX_CELLS:,} cells are past the limit; use fewer agents, coarser cells, "
            "or a larger error for smooth valuations"
        )


def check_key(key: str) -> None:
    """Raise `InputError` if a dotted key, such as `network.loss`, has too many parts."""
    parts = key.count(".") + 1
    if parts > MAX_NESTING:
        raise InputError(f"{quote(key)} has more than {MAX_NESTING} parts; correct the key")
