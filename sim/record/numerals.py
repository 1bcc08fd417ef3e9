"""Writes numbers for people to read, in a terminal, on an axis or in a paper."""

_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3}


def numeral(number: float, digits: int = 4) -> str:
    """Write a number with `digits` significant digits, or more if its whole part is longer.

    >>> numeral(0.123456), numeral(1234567.8)
    ('0.1235', '1,234,568')
    """
    if type(number) is int:
        return f"{number:,}"
    if abs(number) >= 10 ** (digits - 1):
        return f"{number:,.0f}"
    return f"{number:.{digits}g}"


def numeral_on_an_axis(number: float) -> str:
    """Write a number briefly, as the label of a tick on a plot's axis.

    >>> numeral_on_an_axis(2_500_000)
    '2.5M'
    """
    for prefix, size in _PREFIXES.items():
        if abs(number) >= size:
            return numeral(number / size) + prefix
    return numeral(number)


def numeral_in_a_column(number: float, decimals: int) -> str:
    """Write a number of a paper's table, with its column's decimals and a true minus sign.

    >>> [numeral_in_a_column(number, 2) for number in (-0.5, 0.00123, 1234.5, 12345.6)]
    ['−0.50', '0.0012', '1234', '12,346']
    """
    size = abs(number)
    would_lose_its_digits = 0 < size < 10 ** (1 - decimals) and round(size, decimals) != size
    if size >= 10_000:
        text = numeral(number)
    elif size >= 1000:  # in print, four digits take no comma
        text = f"{number:.0f}"
    elif would_lose_its_digits:
        text = numeral(number, digits=2)
    else:
        text = f"{number:.{decimals}f}"
    if text.startswith("-"):
        return "−" + text[1:]
    return text
