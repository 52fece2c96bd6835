"""Transfer functions: EDI and its relatives."""

from mtcore.formats.base import Format
from mtcore.formats.transfer import edi

FORMATS = (Format("EDI", "transfer function", edi.detect, lambda path, options: edi.read_edi(path)),)
