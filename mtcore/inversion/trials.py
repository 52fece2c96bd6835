"""What came of changing a model on purpose, in any number of dimensions."""

from dataclasses import dataclass
from math import isnan, nan

CHANGE = 3.0
"""The factor by which the earth below the depth of investigation is changed, each way."""
_WORSE, _WORSE_AT_A_STATION = 1.1, 1.5  # factors of misfit that count as a worse fit


@dataclass(frozen=True)
class DepthCheck:
    """The RMS of a model; and with the earth below its depth of investigation more conductive, and more resistive.

    `above` is the higher RMS of the same two changes, made from half that depth down.
    """

    rms: float
    conductive: float
    resistive: float
    above: float = nan

    @property
    def passed(self) -> bool:
        """Whether neither change makes the fit worse."""
        return max(self.conductive, self.resistive) <= _WORSE * max(self.rms, 1)

    @property
    def seen_above(self) -> bool:
        """Whether a change from half the depth adds as much to the mean square as would spoil a fit of RMS 1."""
        return self.above**2 - self.rms**2 > _WORSE**2 - 1

    def __str__(self) -> str:
        text = (
            f"below the depth of investigation, dividing resistivity by {CHANGE:g} takes the RMS from {self.rms:.2f} "
            f"to {self.conductive:.2f}, and multiplying it takes it to {self.resistive:.2f}"
        )
        return (
            text if isnan(self.above) else f"{text}; from half that depth, the worse of the two gives {self.above:.2f}"
        )


@dataclass(frozen=True)
class BodyTest:
    """The RMS of a model; with `body` replaced; and after a new inversion that holds it so.

    `rise` is the factor by which that inversion's misfit is over the model's, or over the target if that is higher.
    `station` has the largest such factor, `station_rise`.
    """

    body: tuple[float, ...]
    rms: float
    replaced: float
    inverted: float
    rise: float
    station: str
    station_rise: float

    @property
    def needed(self) -> bool:
        """Whether no model without the body was found to fit as well."""
        return self.rise > _WORSE or self.station_rise > _WORSE_AT_A_STATION

    def __str__(self) -> str:
        verdict = f"need the body, most of all at {self.station}" if self.needed else "do not need the body"
        return (
            f"the data {verdict}: the RMS is {self.rms:.2f} with it, {self.replaced:.2f} with it replaced, "
            f"and {self.inverted:.2f} when the rest is inverted again"
        )
