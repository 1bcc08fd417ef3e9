"""Writes numbers for people to read, in a terminal or on an axis."""

_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def numeral(number: float, digits: int = 4) -> str:
    """Write a number with `digits` significant digits, or more if its whole part is longer.

    >>> numeral(0.123456), numeral(1234567.8)
    ('0.1235', '1,234,568')
    """
    if type(number) is int:
        return f"{number:,}"
    if number == 0:  # it may be -0.0
        return "0"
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


def as_a_power_of_ten(number: float) -> str:
    """Write a number above 0 with a raised exponent, as the label of a tick on a log axis.

    >>> as_a_power_of_ten(1e-6), as_a_power_of_ten(0.025), as_a_power_of_ten(1)
    ('10⁻⁶', '2.5×10⁻²', '10⁰')
    """
    factor, exponent = f"{number:.2e}".split("e")
    power = "10" + str(int(exponent)).translate(_RAISED)
    if float(factor) == 1:
        return power
    return f"{float(factor):g}×{power}"
