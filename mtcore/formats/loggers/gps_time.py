"""GPS time, which runs ahead of UTC by the leap seconds since 1980."""

from mtcore.utc import parse_time

GPS_EPOCH = parse_time("1980-01-06")
WEEK = 604_800
_LEAPS = "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01"
_LEAPS += " 2006-01 2009-01 2012-07 2015-07 2017-01"
_FROM = [parse_time(f"{month}-01") + count for count, month in enumerate(_LEAPS.split(), 1)]


def leap_seconds(gps: float) -> int:
    """GPS time less UTC, at a GPS time that is counted in seconds since 1970."""
    return sum(gps >= moment for moment in _FROM)
