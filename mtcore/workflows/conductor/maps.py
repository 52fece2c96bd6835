"""A set of columns as tables, grids and maps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.features import Feature, Layer
from mtcore.figures.chart import Chart, Mark, Palette, Series
from mtcore.figures.map import map_panel
from mtcore.figures.place import Plan
from mtcore.figures.profile import colour_limits
from mtcore.figures.stations import far_off
from mtcore.grid import Grid, check_size
from mtcore.inversion.columns import Columns
from mtcore.inversion.conductor import QUANTITIES, Conductor, conductor_of
from mtcore.project.schema.conductor import ConductorSettings
from mtcore.tensor.profile import between_stations, usual_reach
from mtcore.words import plural
from mtcore.workflows.stations.decisions import list_names


@dataclass(frozen=True)
class Quantity:
    title: str
    label: str
    unit: str
    palette: Palette
    log: bool = False


MAPS = {
    "base": Quantity("Base of the conductor", "depth", "m", "resistivity"),
    "top": Quantity("Top of the conductor", "depth", "m", "resistivity"),
    "thickness": Quantity("Thickness of the conductor", "thickness", "m", "rainbow"),
    "conductance": Quantity("Conductance of the conductor", "conductance", "S", "rainbow", log=True),
    "base_elevation": Quantity("Elevation of the conductor's base", "elevation", "m", "rainbow"),
    "base_range": Quantity("Range of the base among equivalent models", "deepest less shallowest", "m", "viridis"),
}
"""By the names of their files. A shallow base, where a cap is domed over the upflow, is red."""
_SLICE = Quantity("Resistivity", "resistivity", "Ω·m", "resistivity", log=True)
_NODES = 160  # along a map's longer side, about
_ALONE = 500.0  # m: the reach of a single station
_POOR_RMS = 3.0
_LEVEL_DEPTHS = np.linspace(0.05, 1, 8)  # of `within`: where the level of a model is taken
_MOST_NAMES = 120


@dataclass(frozen=True, eq=False)
class ModelMaps:
    """Each method that takes or gives `values` has one for each column of `models`."""

    models: Columns
    settings: ConductorSettings

    @cached_property
    def conductors(self) -> list[Conductor]:
        return [conductor_of(column, self.settings) for column in self.models.columns]

    @cached_property
    def places(self) -> np.ndarray:
        return self.models.places

    @cached_property
    def crs(self) -> str:
        """The survey's UTM zone; empty if no station has a position."""
        return self.models.zone

    @cached_property
    def points(self) -> np.ndarray:
        return self.models.points()

    @cached_property
    def stations(self) -> np.ndarray:
        """Which columns are under stations, as indices."""
        return np.flatnonzero([bool(column.station) for column in self.models.columns])

    @cached_property
    def mapped(self) -> np.ndarray:
        """Which columns are on the maps: not those with no position, nor a distant remote."""
        mapped = np.isfinite(self.points).all(axis=1)
        mapped[self.stations[far_off(self.points[self.stations])]] = False
        return mapped

    def _names(self, which: Any) -> list[str]:
        return [self.models.columns[at].station for at in self.stations if which[at]]

    @property
    def notes(self) -> list[str]:
        """The models' own warnings, and where the maps should not be trusted."""
        columns, found = self.models.columns, self.conductors
        levels = np.array([np.log10(each.model.at(_LEVEL_DEPTHS * self.settings.within)).mean() for each in columns])
        cases = {
            "over 300 times off the survey's usual resistivity; check its gains": (
                np.abs(levels - np.median(levels)) > np.log10(300)
            ),
            "not on the maps, with no position or far from the rest": ~self.mapped,
            f"poorly fitted, with an RMS over {_POOR_RMS:g}": [column.rms > _POOR_RMS for column in columns],
            "no base above the depth of investigation": np.isnan(self.values("base")) & np.isfinite(self.values("top")),
            "a stronger conductor lies under the one that is mapped": [each.stronger_beneath for each in found],
        }
        notes = [f"{list_names(names)}: {text}" for text, which in cases.items() if (names := self._names(which))]
        if np.isnan(self.values("top")).all():
            limit, depth = self.settings.below, self.settings.within
            notes.append(
                f"no model is under {limit:g} ohm m in its top {depth:g} m, so the maps are blank; raise below"
            )
        return [*self.models.notes, *notes]

    @property
    def summary(self) -> str:
        bases = self.values("base")[self.stations]
        count, known = np.isfinite(self.values("top")[self.stations]).sum(), bases[np.isfinite(bases)]
        span = f"; its base is {known.min():.0f} to {known.max():.0f} m deep" if len(known) else ""
        return f"under {self.settings.below:g} ohm m at {count} of {plural(len(bases), 'station')}{span}"

    def values(self, name: str) -> np.ndarray:
        """Of one of `MAPS`."""
        if name == "base_elevation":
            return np.array([column.elevation for column in self.models.columns]) - self.values("base")
        if name == "base_range":
            return np.array([each.base.high - each.base.low for each in self.conductors])
        return np.array([getattr(each, name).value for each in self.conductors])

    def slice_values(self, level: float, elevation: bool = False) -> np.ndarray:
        """Resistivity at a depth below the ground, or at an elevation. NaN in the air and where it is not resolved."""
        return np.array(
            [each.resistivity(each.elevation - level if elevation else level) for each in self.models.columns]
        )

    def table(self) -> dict[str, list[Any]]:
        """A row for each station."""
        columns, found = self.models.columns, self.conductors
        units = dict(zip(QUANTITIES, "mmms", strict=True))
        table: dict[str, Any] = {"station": [each.station for each in columns]}
        table |= {
            f"{name}_{units[name]}": self.values(name).round(1) for name in ("top", "base", "conductance", "thickness")
        }
        for name, unit in units.items():
            for end in ("low", "high"):
                table[f"{name}_{end}_{unit}"] = np.round([getattr(getattr(each, name), end) for each in found], 1)
        table |= {
            "base_elevation_m": self.values("base_elevation").round(1),
            "longitude": self.places[:, 0].round(7),
            "latitude": self.places[:, 1].round(7),
            "easting_m": self.points[:, 0].round(1),
            "northing_m": self.points[:, 1].round(1),
            "elevation_m": [each.elevation for each in columns],
            "rms": np.round([each.rms for each in columns], 2),
            "doi_m": np.round([each.doi for each in columns]),
            "models": [each.models for each in found],
            "note": [
                "; ".join(filter(None, [each.note, "out of date" if self.models.stale else ""])) for each in found
            ],
        }
        return {name: np.asarray(values)[self.stations].tolist() for name, values in table.items()}

    def grid(self, values: np.ndarray, unit: str, log: bool = False) -> Grid:
        """Exact at the columns. It is blank far from all of them, and wherever the nearest has no value."""
        from scipy.spatial import KDTree

        if not self.crs:
            raise SfericError("no station has a position, so there is no map; give them some", setting="overrides")
        points, values = self.points[self.mapped], values[self.mapped]
        reach = self.settings.reach or usual_reach(self.points[self.stations][self.mapped[self.stations]]) or _ALONE
        low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
        cell = self.settings.cell or float(f"{(high - low).max() / _NODES:.1g}")
        first, last = np.floor(low / cell), np.ceil(high / cell)
        across, up = (last - first + 1).astype(int).tolist()
        check_size(across, up, cell)
        x, y = (cell * np.arange(start, end + 1) for start, end in zip(first, last, strict=True))
        nodes = between_stations(points, np.log10(values) if log else values, x, y, reach)
        nearest = KDTree(points).query(np.stack(np.meshgrid(x, y), axis=-1))[1]
        nodes[np.isnan(values[nearest])] = np.nan
        return Grid(10**nodes if log else nodes, x[0], y[0], cell, cell, self.crs, unit)

    def _chart(self, subject: str, quantity: Quantity, values: np.ndarray, absent: dict[str, np.ndarray]) -> Chart:
        """`absent` says why stations have no value: the first reason that holds."""
        grid, shown = self.grid(values, quantity.unit, quantity.log), self.stations[self.mapped[self.stations]]
        known, (east, north) = np.isfinite(values[shown]), self.points[shown].T
        series, left = [Series(east[known], north[known], marker="o")], ~known
        for (label, holds), marker in zip(absent.items(), "x+", strict=False):
            if (which := left & holds[shown]).any():
                series.append(Series(east[which], north[which], label, "grey", marker))
                left = left & ~which
        names = [self.models.columns[at].station for at in shown]
        key = f"{subject}_{quantity.unit}".lower() if subject in MAPS else "rho_ohm_m"
        features = [
            Feature("point", self.points[at][None], name, {key: values[at]})
            for at, name in zip(shown, names, strict=True)
        ]
        marks = (
            [Mark(each.points[0, 0], each.points[0, 1], each.name) for each in features]
            if len(names) <= _MOST_NAMES
            else []
        )
        plan = Plan(
            subject, self.crs, crs.true_north(self.crs, *self.places[shown[0]]), [Layer("stations", features)], grid
        )
        panel = map_panel(grid, "", equalise=False, series=series)
        assert panel.image is not None
        label, limits = f"{quantity.label} ({quantity.unit})", colour_limits(values) if quantity.log else None
        if not np.nan_to_num(values).any():  # a conductor at the ground everywhere has no negative depths
            limits = limits or (0.0, 1.0)
        image = replace(panel.image, label=label, log=quantity.log, limits=limits, palette=quantity.palette)
        chart = Chart.of(
            f"{quantity.title}, from {self.models.title}", replace(panel, image=image, marks=marks, place=plan)
        )
        return chart.noted("out of date" if self.models.stale else "")

    def chart(self, name: str) -> Chart:
        """One of `MAPS`."""
        none, quantity = np.isnan(self.values("top")), MAPS[name]
        titled = replace(quantity, title=f"{quantity.title} (under {self.settings.below:g} Ω·m)")
        return self._chart(name, titled, self.values(name), {"no conductor": none, "not resolved": ~none})

    def slice_chart(self, level: float, elevation: bool = False) -> Chart:
        title = f"Resistivity at {'an elevation' if elevation else 'a depth'} of {level:g} m"
        values = self.slice_values(level, elevation)
        in_air = np.array([elevation and not level <= each.elevation for each in self.models.columns])
        absent = {"above the ground, or no elevation": in_air, "not resolved": ~in_air}
        chart = self._chart("slice", replace(_SLICE, title=title), values, absent)
        return chart.each(
            lambda panel: replace(panel, image=panel.image and replace(panel.image, limits=self._slice_limits))
        )

    @cached_property
    def _slice_limits(self) -> tuple[float, float]:
        """One scale for all slices, so that they can be compared."""
        depths = np.linspace(0.02, 1.5, 12) * self.settings.within
        return colour_limits(np.array([self.slice_values(depth) for depth in depths]))
