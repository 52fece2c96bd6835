"""A station's findings and errors as advice for the crew: what went wrong in the field, and what to do there."""

from collections.abc import Sequence

from mtcore.estimation.more_time import GOAL, MoreTime
from mtcore.findings import Code, Finding
from mtcore.utc import Span, format_time
from mtcore.words import significant

_NO_NEED = "if so, correct it here, with no need to measure again"
_BY_CODE = {
    Code.NEAR_FIELD: "A source is close by: move the site away from it, or record while it is off",
    Code.DEAD: "{channels} gave no signal: check the sensor and its cable",
    Code.INCOHERENT: "{channels} recorded only noise: check the sensor and its cable",
    Code.SWAPPED: "Were the cables of {channels} swapped? " + _NO_NEED.capitalize(),
    Code.REVERSED: "Was the polarity of {channels} reversed? " + _NO_NEED.capitalize(),
    Code.ROTATED: "Did the layout point another way than its sheet says? " + _NO_NEED.capitalize(),
    Code.GAIN: "Check the serial and the gain of {channels} against the field sheet",
    Code.CLOCK: "Wait for a GPS lock before recording: the clocks of station and remote differ",
    Code.UNCALIBRATED: "Copy the calibration files of the box and coils into the survey's folder",
    Code.RUNS: "The runs disagree: check each one's dipole lengths and bearings against its field sheet",
    Code.HALVES: "The response changed during the record: check the electrodes, and look for a source that came on",
    Code.INCONSISTENT: "Look for a source of noise nearby, and check the coils' serials",
    Code.NEIGHBOURS: "Check the dipole lengths and gains: the level is far from the neighbours'",
    Code.UNITS: "Check the dipole lengths, gains and units: the level is no earth's",
    Code.NO_OVERLAP: "Keep the remote running for the whole record, at the same rates",
}
_NOT_CURED_BY_TIME = (Code.NEAR_FIELD, Code.DEAD, Code.INCOHERENT, Code.RUNS, Code.HALVES, Code.CHANGED)
_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
_LONGEST_WAIT = 10  # times the record so far, or a day if that is longer
_HOUR, _DAY = 3600, 86400


def _failure(finding: Finding, channels: str, recorded: Sequence[Span]) -> str:
    """The time is the inner end of the part to leave out."""
    if len(finding.corrections) != 1 or not finding.corrections[0].reject or not recorded:
        return "Both modes changed during the record: ask what was moved or switched"
    start, end = finding.corrections[0].reject
    at_first = any(abs(start - first) < abs(end - last) for first, last in recorded if first < end and last > start)
    time = format_time(60 * round((finding.subject.time or (end if at_first else start)) / 60))[11:16]
    sensor = "electrodes" if channels.startswith("E") else "coil"
    return f"{channels} failed {'until' if at_first else 'after'} {time} UTC: check its {sensor} and cable"


def finding_advice(finding: Finding, recorded: Sequence[Span] = ()) -> str:
    """Nothing for a finding that the crew cannot act on. `recorded` holds the start and end of each run."""
    channels = ", ".join(name.title() for name in finding.subject.channels) or "a channel"
    if not finding.warning or finding.code is None:
        return ""
    if finding.code == Code.CHANGED:
        text = _failure(finding, channels, recorded)
    elif not (text := _BY_CODE.get(finding.code, "").format(channels=channels)):
        return ""
    at_remote = finding.subject.remote and finding.code not in (Code.CLOCK, Code.NO_OVERLAP)
    return ("At the remote: " if at_remote else "") + text[0].upper() + text[1:]


def time_helps(findings: Sequence[Finding]) -> bool:
    """Whether the errors are those of too short a record, and not of a fault."""
    return not any(each.warning and not each.subject.remote and each.code in _NOT_CURED_BY_TIME for each in findings)


def time_advice(needed: MoreTime, recorded_s: float) -> str:
    """Such as: About four more hours reaches 5% at 100 s."""
    period = f"{significant(needed.period, 2)} s"
    if needed.seconds > max(_LONGEST_WAIT * recorded_s, _DAY):
        if needed.error <= GOAL:
            return f"Reaching {period} takes about {needed.seconds / _DAY:.0f} more days"
        cure = "use longer dipoles, a quieter place or a better remote"
        return f"The error at {period} is {needed.error:.0%}, too much for time to cure: {cure}"
    size, unit = (_DAY, "day") if needed.seconds > 2 * _DAY else (_HOUR, "hour")
    count = max(round(needed.seconds / size), 1)
    number = _NUMBERS[count - 1] if count <= len(_NUMBERS) else str(count)
    return f"About {number} more {unit}{'s' if count > 1 else ''} reaches {GOAL:.0%} at {period}"
