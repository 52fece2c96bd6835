"""Loggers other than the Phoenix MTU-5/5A."""

from mtcore.formats.base import Format

FORMATS: tuple[Format, ...] = ()
