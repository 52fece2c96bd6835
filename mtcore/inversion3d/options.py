"""The settings of the 3D inversion."""

from dataclasses import dataclass

from mtcore.errors import SfericError
from mtcore.inversion.options import Fitting
from mtcore.settings import setting


@dataclass(frozen=True, kw_only=True)
class Options3D(Fitting):
    """How the stations of an area are inverted to a volume."""

    error_floor: float | None = setting(  # type: ignore[assignment]
        None,
        unit="%",
        low=0.01,
        high=100,
        help="The least error, as a share of |Z|; if empty, 5, or down to 2 if the stated errors are even and smaller",
    )
    impedance: str = setting("full", choices=("full", "off-diagonal"), help="The elements of Z that are fitted")
    tipper: bool = setting(False, help="Fit the tipper too")
    tipper_floor: float = setting(0.03, low=1e-4, high=1, help="The least error of the tipper")
    static_shifts: bool = setting(False, help="Solve for a static shift of each station's Ex and Ey")
    distortion: bool = setting(False, help="Solve for each station's whole distortion matrix")
    shift_spread: float = setting(0.3, unit="decades", low=0.001, high=3, help="The expected size of either")
    max_iterations: int = setting(30, low=1, high=1000, stage="never", help="The iteration limit")
    tradeoff: float | None = setting(
        None, low=1e-6, high=1e12, help="The weight of roughness against misfit; automatic if empty"
    )
    lateral_smoothing: float = setting(
        1.0, low=0.01, high=100, help="Over 1 favours flat layers; under 1, steep bodies"
    )
    start: float | None = setting(
        None, unit="ohm m", low=1e-3, high=1e6, help="A starting half-space; the stations' 1D models if empty"
    )
    topography: bool = setting(True, help="Follow the DEM, or else the stations' elevations")
    sea_resistivity: float = setting(
        0.3, unit="ohm m", low=0, high=1000, help="Of the water where the DEM is under 0 m; 0 for dry land"
    )
    cell: float | None = setting(
        None, unit="m", low=1, high=1e6, help="The width of the cells among the stations; from their spacing if empty"
    )
    refine: float = setting(1.0, low=0.25, high=4, help="2 halves the cells of the mesh; 0.5 doubles them")
    bearing: float | None = setting(
        None, unit="degrees", low=-360, high=360, help="Of the mesh's x axis; north or along the survey if empty"
    )
    per_decade: float = setting(2.0, low=1, high=50, help="Periods solved in a decade; denser ones are interpolated")
    iteration: int | None = setting(
        None, low=0, stage="never", help="The iteration to keep as the result; the smoothest good one if empty"
    )

    def validate(self) -> None:
        super().validate()
        if self.distortion and self.impedance != "full":
            raise SfericError("distortion needs all four elements of Z; fit them, or solve for static_shifts")

    @property
    def components(self) -> tuple[str, ...]:
        elements = ("Zxx", "Zxy", "Zyx", "Zyy") if self.impedance == "full" else ("Zxy", "Zyx")
        return (*elements, "Tx", "Ty") if self.tipper else elements
