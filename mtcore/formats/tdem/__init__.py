"""Time-domain EM soundings."""

from mtcore.formats.base import Format

FORMATS: tuple[Format, ...] = ()
