"""A survey's files, and the memo by which a stage is made again only when its files or settings change."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from mtcore.digests import digest
from mtcore.errors import Progress, about, no_progress
from mtcore.magnetics import MapFilter
from mtcore.project import stamps
from mtcore.project.schema.magnetics import Survey

T = TypeVar("T")
_KEPT = {"filtered": 4, "grid": 2, "spectrum": 2}  # results of a stage that the memo holds; one of the others


@dataclass(frozen=True)
class Stages:
    """Those that share a `memo` share the stages that they agree on.

    `raw` prefers a column of total fields to one of anomalies, as a base station always does. With `in_line`, the grid
    of a traverse is its one row.
    """

    survey: Survey
    name: str = ""
    resolve: Callable[[str], Path] = Path
    progress: Progress = no_progress
    raw: bool = False
    memo: dict[str, dict[Hashable, Any]] = field(default_factory=dict)
    in_line: bool = False

    @property
    def path(self) -> Path:
        return self.resolve(self.survey.path)

    @property
    def inputs(self) -> list[Path]:
        """Every file that is read, with the grids that products subtract."""
        survey = self.survey
        subtracted = [product.minus for product in survey.products.values()]
        grids = [name for name in subtracted if name not in survey.products and Path(name).suffix]
        return [self.resolve(path) for path in (*self._own_paths, *survey.base, *survey.overlays, *grids)]

    def _stage(self, stage: str, key: Hashable, make: Callable[[], T]) -> T:
        """The result for this key. A stage's results are replaced whole, as other threads may be reading them."""
        made = self.memo.get(stage, {})
        if key in made:
            return made[key]
        with about(self.path):
            result = make()
        self.memo[stage] = dict([*made.items(), (key, result)][-_KEPT.get(stage, 1) :])
        return result

    @property
    def _own_paths(self) -> tuple[str, ...]:
        return self.survey.path, *self.survey.more_paths

    @property
    def _reads_raw(self) -> bool:
        return self.raw or bool(self.survey.base)

    def _files(self, *paths: str) -> str:
        return digest(paths, stamps.files(map(self.resolve, paths)))

    # Each stamp is its parent's with its own settings: source and base → reduced → grid → filtered.

    @cached_property
    def _source_stamp(self) -> str:
        return digest(self._files(*self._own_paths), self.survey.read, self._reads_raw)

    @cached_property
    def _base_stamp(self) -> str:
        return digest(self._files(*self.survey.base or self._own_paths), self.survey.read, self.survey.base_read)

    @cached_property
    def _reduced_stamp(self) -> str:
        survey = self.survey
        place = replace(survey.site, inc=None, dec=None, intensity=None, clearance=0.0)
        dropped = survey.dropped_readings(), survey.dropped_readings(of_base=True)
        levelling = replace(survey.levelling, decorrugate=False)
        return digest(self._source_stamp, self._base_stamp, place, dropped, survey.reduction, levelling)

    @cached_property
    def _grid_stamp(self) -> str:
        return digest(self._reduced_stamp, self.survey.gridding, self.survey.levelling.decorrugate, self.in_line)

    def _filtered_stamp(self, steps: Sequence[MapFilter]) -> str:
        return digest(self._grid_stamp, self.survey.preparation, list(steps))

    @cached_property
    def stamp(self) -> str:
        """Of all the survey's settings and files. Whatever is made from it is current while this is the same."""
        return digest(self.name, self.survey, self.raw, stamps.files(self.inputs))
