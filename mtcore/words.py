"""Small pieces of wording that messages share."""


def plural(count: int, noun: str, many: str = "") -> str:
    """`1 station` or `3 stations`. `many` is the noun's plural where adding an s will not do."""
    return f"{count} {noun if count == 1 else many or noun + 's'}"


def significant(value: float, digits: int = 3) -> str:
    """A number in a sentence, to so many digits: `1450`, where the format `.3g` gives `1.45e+03`."""
    return f"{float(f'{value:.{digits}g}'):g}"


def period_span(shortest: float, longest: float, digits: int = 3) -> str:
    """Such as `0.0013 to 1450 s`, or `2.5 s` for one period."""
    ends = dict.fromkeys(significant(period, digits) for period in (shortest, longest))
    return f"{' to '.join(ends)} s"
