"""Magnetic readings and grids."""

from mtcore.formats.base import Format

FORMATS: tuple[Format, ...] = ()
