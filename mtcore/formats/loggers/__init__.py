"""Loggers other than the Phoenix MTU-5/5A."""

from mtcore.formats.loggers import lemi424, metronix, mth5, mtu5c, refused, zen

FORMATS = (*metronix.FORMATS, *mtu5c.FORMATS, *zen.FORMATS, *mth5.FORMATS, *lemi424.FORMATS, *refused.FORMATS)
