"""What a 3D inversion will take. The rates are rough; `tests/benchmarks/invert3d.py` checks them."""

from dataclasses import dataclass

import numpy as np

from mtcore.inversion3d.lbfgs import STEPS
from mtcore.inversion3d.volume import Domain

_PROCESS_BYTES = 130e6
_WORKER_BYTES, _SEARCH_BYTES, _FIELD_BYTES = 1300, 1500, 400  # for a cell; the last for each period too
_SOLVE_S = 0.6e-5  # for a cell and a period, on flat ground
_WITH_CONTRASTS = 4.0  # times as long, where resistivity varies by thousands within a layer, as in real surveys
_WITH_RELIEF = 3.0  # times as long
_MILD_CONTRAST, _SLOWEST = 100.0, 50.0  # the time grows as the root of the contrast beyond this, up to so many times
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 6, 12  # of a usual run


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds, -1), 5):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@dataclass(frozen=True, eq=False)
class Cost:
    """Of a mesh on which so many periods are solved."""

    domain: Domain
    periods: int

    @property
    def size(self) -> str:
        mesh = self.domain.mesh
        return f"{' x '.join(map(str, mesh.shape))} = {mesh.size:,} cells"

    def memory(self, workers: int) -> float:
        """Bytes on this machine, with so many workers on it."""
        cells = self.domain.mesh.size
        search = _PROCESS_BYTES + cells * (_SEARCH_BYTES + _FIELD_BYTES * self.periods)
        return search + workers * (_PROCESS_BYTES + cells * _WORKER_BYTES)

    def forward_seconds(self, contrast: float) -> float:
        """On one core, to solve each period once for a model with this contrast within a layer."""
        slower = np.clip(np.sqrt(contrast / _MILD_CONTRAST), 1, _SLOWEST)
        return float(self.periods * _SOLVE_S * slower * self.domain.mesh.size)

    def iteration_seconds(self, workers: int) -> float:
        """Each step solves every period twice: forward, and for the gradient."""
        relief = _WITH_RELIEF if self.domain.ground.any() else 1
        rounds = np.ceil(self.periods / workers)
        return float(2 * STEPS * rounds * _SOLVE_S * relief * self.domain.mesh.size)

    def describe(self, workers: int, here: bool = True) -> str:
        """One line, for workers that are on this machine or not."""
        each, mesh = self.iteration_seconds(workers), self.domain.mesh
        least, most = _FEWEST_ITERATIONS * each, _MOST_ITERATIONS * _WITH_CONTRASTS * each
        times = dict.fromkeys(map(_duration, (least, most)))
        return (
            f"{self.size}, from {mesh.dx.min():.0f} m wide and {mesh.dz.min():.0f} m thick; {self.periods} periods; "
            f"about {self.memory(workers if here else 0) / 1e9:.1f} GB, and {' to '.join(times)} "
            f"on {workers} {'core' if workers == 1 else 'cores'}"
        )
