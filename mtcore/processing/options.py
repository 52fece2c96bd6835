"""The settings of processing, and the corrections to what a station's files say."""

from dataclasses import dataclass, replace
from typing import TypeVar

from mtcore.errors import SfericError
from mtcore.estimation.options import Estimation, Mask
from mtcore.recording import COMPONENTS
from mtcore.settings import Settings, setting
from mtcore.timeseries.filters import Detrend, Filter
from mtcore.timeseries.selection import Interval, Selection


@dataclass(frozen=True, kw_only=True)
class Overrides(Settings):
    """Corrections to what a station's files say. An empty value leaves the file's own."""

    latitude: float | None = setting(None, unit="degrees", low=-90, high=90, help="North is positive")
    longitude: float | None = setting(None, unit="degrees", low=-180, high=360, help="East is positive")
    elevation: float | None = setting(None, unit="m", low=-12000, high=9000, help="Above sea level")
    ex_length: float | None = setting(None, unit="m", low=0.1, high=1e5, help="True length of the ex dipole")
    ey_length: float | None = setting(None, unit="m", low=0.1, high=1e5, help="True length of the ey dipole")
    ex_azimuth: float | None = setting(None, unit="degrees", low=-360, high=360, help="True bearing of the ex dipole")
    ey_azimuth: float | None = setting(None, unit="degrees", low=-360, high=360, help="True bearing of the ey dipole")
    hx_azimuth: float | None = setting(None, unit="degrees", low=-360, high=360, help="True bearing of the hx coil")
    hy_azimuth: float | None = setting(None, unit="degrees", low=-360, high=360, help="True bearing of the hy coil")
    swap: tuple[str, ...] = setting((), choices=COMPONENTS, help="Pairs of channels whose cables were swapped")
    flip: tuple[str, ...] = setting((), choices=COMPONENTS, help="Channels with reversed polarity, after any swap")
    conjugate: bool = setting(False, help="Conjugate an imported transfer function that was written for exp(-iωt)")
    z_unit: str = setting(
        "", choices=("", "ohm", "v/m/t"), help="The unit of an imported impedance, if its file states none"
    )
    clock: float = setting(0.0, unit="s", low=-1e9, high=1e9, help="How far the logger's clock was ahead")
    ex_gain: float | None = setting(None, low=1e-9, high=1e9, help="True gain of ex over the gain in its files")
    ey_gain: float | None = setting(None, low=1e-9, high=1e9, help="True gain of ey over the gain in its files")
    hx_gain: float | None = setting(None, low=1e-9, high=1e9, help="True gain of hx over the gain in its files")
    hy_gain: float | None = setting(None, low=1e-9, high=1e9, help="True gain of hy over the gain in its files")
    hz_gain: float | None = setting(None, low=1e-9, high=1e9, help="True gain of hz over the gain in its files")

    def validate(self) -> None:
        pairs = list(zip(self.swap[::2], self.swap[1::2], strict=False))
        if len(set(self.swap)) != 2 * len(pairs) or any(a[0] != b[0] for a, b in pairs):
            raise SfericError("swap must list pairs of like channels, each once, such as ex ey")


@dataclass(frozen=True, kw_only=True)
class Processing(Settings):
    """How a recording becomes a transfer function. `[defaults]` sets these for every station."""

    filters: tuple[Filter, ...] = setting((Detrend(),), stage="spectra", help="The chain of filters, in order")
    auto_filters: bool = setting(True, stage="spectra", help="Add filters for the noise that the diagnosis finds")
    auto_reject: bool = setting(True, stage="spectra", help="Reject the noisy spans that the diagnosis finds")
    slow_steps: bool = setting(
        True, stage="spectra", help="Take steps in E that H does not explain out of the long periods"
    )
    skip_failed: bool = setting(True, stage="spectra", help="Leave out the time in which one channel had failed")
    align_remote: bool = setting(True, stage="spectra", help="Move a remote whose clock is out onto the station's")
    selection: Selection = setting(Selection(), stage="spectra", help="Rules that leave data out")
    rejected: tuple[Interval, ...] = setting((), stage="result", help="Intervals that are left out")
    estimation: Estimation = setting(Estimation(), stage="spectra", help="How spectra are made and stacked")
    masks: tuple[Mask, ...] = setting((), stage="result", help="Partial estimates and periods that are left out")


NOISY = "noisy span"
"""The reason given to intervals that the diagnosis rejects."""

RAW = Processing(filters=(), auto_filters=False, auto_reject=False, slow_steps=False, skip_failed=False)


P = TypeVar("P", bound=Processing)


def rejected_by_user(settings: Processing) -> tuple[Interval, ...]:
    """Without the diagnosis's spans. Only these hold where a station serves another: its E says little about its H."""
    return tuple(interval for interval in settings.rejected if interval.reason != NOISY)


def raw(settings: P) -> P:
    """With no filters and no automatic selection, neither made now nor recorded earlier. The user's own stays."""
    return replace(
        settings,
        filters=(),
        auto_filters=False,
        auto_reject=False,
        slow_steps=False,
        skip_failed=False,
        rejected=rejected_by_user(settings),
    )
