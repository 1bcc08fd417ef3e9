"""Writes words for people to read: singular and plural nouns, and Greek letters."""

_GREEK_LETTERS = {"delta": "δ", "epsilon": "ε"}


def plural(count: int, noun: str) -> str:
    """Return the noun as it is for a count of 1, and otherwise in the plural.

    >>> plural(1, "agent"), plural(3, "agent"), plural(3, "query")
    ('agent', 'agents', 'queries')
    """
    if count == 1:
        return noun
    if noun.endswith("ry"):
        return noun.removesuffix("y") + "ies"
    return noun + "s"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun.

    >>> counted(1, "agent"), counted(1200, "agent")
    ('1 agent', '1,200 agents')
    """
    return f"{count:,} {plural(count, noun)}"


def as_symbol(word: str) -> str:
    """Write the name of a setting as papers do.

    >>> as_symbol("epsilon"), as_symbol("loss")
    ('ε', 'loss')
    """
    return _GREEK_LETTERS.get(word, word)
