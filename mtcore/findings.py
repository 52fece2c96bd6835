"""What is found in a station's data. Programs decide by a finding's `code`, and never by its words."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from mtcore.utc import format_time


class Code(StrEnum):
    """The values are written into EDIs, so none is ever renamed."""

    # The files and the result.
    FILE = "file"  # any other doubt of a reader
    UNCALIBRATED = "uncalibrated"
    OUT_OF_DATE = "out-of-date"
    # Noise, whether or not it was removed.
    MAINS = "mains"
    SPIKES = "spikes"
    FENCE = "fence"
    LINE = "line"  # at no mains frequency
    WAVEFORMS = "waveforms"
    STEPS = "steps"
    SPANS = "spans"
    NOISE = "noise"  # of any other kind
    SATURATION = "saturation"
    # Sensors, cables and clocks.
    DEAD = "dead"
    INCOHERENT = "incoherent"  # a channel follows the magnetic field at no period
    SWAPPED = "swapped"
    REVERSED = "reversed"
    QUADRANT = "quadrant"  # a phase is out of its quadrant, by less than a reversal gives
    UNITS = "units"
    CLOCK = "clock"
    ROTATED = "rotated"  # sensors point elsewhere than their files say
    GAIN = "gain"
    CHANGED = "changed"  # a channel's response changed during the record
    SIGNS = "signs"  # a file's phases are not in the quadrants of our convention
    # A magnetic reduction.
    NO_DIURNAL = "no-diurnal"
    LARGE_DIURNAL = "large-diurnal"
    BASE_MOVED = "base-moved"
    DAY_STEP = "day-step"
    NO_IGRF = "no-igrf"
    FAR_FROM_IGRF = "far-from-igrf"
    REPEATS = "repeats"  # a station's readings disagree
    LINES = "lines"  # a lag, a heading error or levels of lines
    # The estimate.
    SEAM = "seam"  # the curves of two sample rates do not meet
    BIAS = "bias"
    REFERENCE = "reference"  # some periods have another reference than the plain one
    DRIFT = "drift"
    MISSING = "missing"
    NO_OVERLAP = "no-overlap"  # some periods have too little of the remote's data
    HALVES = "halves"  # the two halves of the record disagree
    RUNS = "runs"  # the runs of one site disagree
    NEAR_FIELD = "near-field"
    INCONSISTENT = "inconsistent"  # no layered earth gives both the resistivity and the phase
    NEIGHBOURS = "neighbours"  # the resistivity is far from that of the stations around


@dataclass(frozen=True)
class Subject:
    """What a finding is about: the station or its remote, and the channels under suspicion if they are known.

    `periods` are the shortest and the longest that it touches, in s; none means all. `run` names one run of a site.
    `against` names the remote that the station disagrees with, where the two alone cannot tell which is at fault.
    `rate` is the sample rate in Hz at which noise was seen; 0 if it belongs to none.
    `time` is when a change happened, in UTC seconds; 0 for a finding that is none.
    """

    channels: tuple[str, ...] = ()
    remote: bool = False
    periods: tuple[float, ...] = ()
    run: str = ""
    against: str = ""
    rate: float = 0.0
    time: float = 0.0


@dataclass(frozen=True)
class Correction:
    """What would cure a finding, on top of the settings that the result was made with, in the order of the fields.

    `swap` holds pairs of channels. `flip` holds channels, or `time` for a file in exp(-iwt). `azimuths` are true
    bearings in degrees, and `gains` true gains over those used, by channel. `clock` is the seconds by which the clock
    was ahead, and `reject` a UTC start and end. `off` names the runs of a site to switch off.
    `run` is the one to correct, if it is not the finding's own.
    """

    swap: tuple[str, ...] = ()
    flip: tuple[str, ...] = ()
    azimuths: tuple[tuple[str, float], ...] = ()
    gains: tuple[tuple[str, float], ...] = ()
    clock: float = 0.0
    reject: tuple[float, ...] = ()
    off: tuple[str, ...] = ()
    run: str = ""

    def __str__(self) -> str:
        parts = [f"swap {a} and {b}" for a, b in zip(self.swap[::2], self.swap[1::2], strict=False)]
        if self.flip:
            parts.append(f"flip {', '.join(self.flip)}")
        if self.azimuths:
            parts.append(f"set the bearings {', '.join(f'{name} {angle:g}' for name, angle in self.azimuths)}")
        parts += [f"divide {name} by {gain:g}" for name, gain in self.gains]
        if self.clock:
            parts.append(f"put the clock {'back' if self.clock > 0 else 'forward'} {abs(self.clock):g} s")
        if self.reject:
            parts.append(f"reject {' to '.join(format_time(round(time)) for time in self.reject)}")
        if self.off:
            parts.append(f"switch off the run {' and '.join(self.off)}")
        return "; ".join(parts) + (f" in the run {self.run}" if self.run else "")


@dataclass(frozen=True)
class Finding:
    """One thing found in a station's data, and what was done about it, in plain words.

    `kind` is mains, spikes, fence, steps, spans, saturation, dead, wiring, clock, calibration, remote, file,
    missing, bias, reference or drift.
    `warning` marks what the user must act on, since processing cannot. `setting` names the setting that cures it,
    such as `overrides.flip`: the text names no flag and no key. `corrections` holds the cure as data: one where
    the data tell it, and several where the crew must choose.
    """

    kind: str
    text: str
    warning: bool = False
    code: Code | None = None
    setting: str = ""
    subject: Subject = Subject()
    corrections: tuple[Correction, ...] = ()

    def __post_init__(self) -> None:
        if self.code is not None:  # the cache keeps it as text
            object.__setattr__(self, "code", Code(self.code))


def with_warnings(findings: Sequence[Finding], warnings: Sequence[str]) -> list[Finding]:
    """A reader's warnings as findings, in their order, and then its other findings."""
    by_text = {finding.text: finding for finding in findings}
    warned = [by_text.get(text) or Finding("file", text, True, Code.FILE) for text in warnings]
    return warned + [finding for finding in findings if finding not in warned]


def uncalibrated_finding(text: str, *channels: str, setting: str = "") -> Finding:
    """A reader's warning that these channels have no response."""
    return Finding("calibration", text, True, Code.UNCALIBRATED, setting, Subject(channels))
