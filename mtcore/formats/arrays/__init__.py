"""Time series that no logger wrote: `.npy`, text columns, and one file per channel."""

from mtcore.formats.arrays import channel_files, columns, npy
from mtcore.formats.base import Format

FORMATS = (
    Format("NumPy array", "recording", npy.detect, npy.read),
    Format("one file per channel", "recording", channel_files.detect, channel_files.read, channel_files.anchor),
    Format("text columns", "recording", columns.detect, columns.read),
)
