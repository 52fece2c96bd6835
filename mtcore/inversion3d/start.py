"""Where a 3D inversion starts: the layers that the stations' 1D models have in common."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from mtcore.errors import SfericError
from mtcore.inversion.invert1d import invert1d
from mtcore.inversion.options import Fitting, Options1D
from mtcore.inversion3d.options import Options3D
from mtcore.inversion3d.problem import Problem3D
from mtcore.transfer import TransferFunction

_FLOOR = 2.0  # %, at most: the median blurs the 1D models, so they should not be too smooth before
_MOST_ITERATIONS = 10  # of a 1D model, which need not be finished


def reference_model(
    stations: Sequence[TransferFunction], problem: Problem3D, options: Options3D, tick: Callable[[], None]
) -> np.ndarray:
    """ln ρ at the problem's depths: the median of Occam's models of the invariant, or else a half-space.

    Those models joined side by side would fit better at first. But they turn static shifts and the edges of
    conductors into false bodies at depth, which the data feel too little to remove.
    """
    shared = {name: getattr(options, name) for name in Fitting.fields()}
    shared["error_floor"] = min(options.error_floor or _FLOOR, _FLOOR)
    columns = []
    for tf in () if options.start else stations:
        tick()
        with contextlib.suppress(SfericError):
            columns.append(invert1d(tf, Options1D(**shared, max_iterations=_MOST_ITERATIONS)).at(problem.depths))
    uniform = np.full(len(problem.depths), options.start or np.nanmedian(problem.data.apparent))
    return problem.bounds.inside(np.median(np.log(columns or [uniform]), axis=0))
