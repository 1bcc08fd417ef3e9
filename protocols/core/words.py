"""These helpers get the grammar of messages right."""


def plural(count: int, noun: str) -> str:
    """Give a noun that takes an s, in the form that goes with this count.

    >>> plural(1, "agent"), plural(3, "agent")
    ('agent', 'agents')
    """
    if count == 1:
        return noun
    return noun + "s"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun.

    >>> counted(1, "agent"), counted(1200, "agent")
    ('1 agent', '1,200 agents')
    """
    return f"{count:,} {plural(count, noun)}"
