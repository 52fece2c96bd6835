"""The smooth inversion of the stations of an area to a resistivity volume.

result = invert3d(stations, Options3D(tipper=True))
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mtcore.digests import digest
from mtcore.errors import Progress, SfericError, no_progress
from mtcore.grid import Grid
from mtcore.inversion.robust import robust_rms
from mtcore.inversion.search import LIMIT, State, rms_of
from mtcore.inversion3d.cost import Cost
from mtcore.inversion3d.design import design
from mtcore.inversion3d.distortion import apply_distortion, usual_axes
from mtcore.inversion3d.lbfgs import Lbfgs
from mtcore.inversion3d.observations import error_floor, gather_observations, observe, turn_axes
from mtcore.inversion3d.options import Options3D
from mtcore.inversion3d.problem import Problem3D, Simulation3D
from mtcore.inversion3d.resolution import resolved_cells
from mtcore.inversion3d.result import Iterate3D, Result3D
from mtcore.inversion3d.start import reference_model
from mtcore.inversion3d.tasks import Pool
from mtcore.inversion3d.tradeoff import Schedule
from mtcore.parallel.workers import free_memory
from mtcore.threads import one_blas_thread
from mtcore.transfer import TransferFunction, stale_note

_STEP_DIGITS = 6  # of the data, in a fingerprint


class Inversion3D:
    """Making one checks the input and designs the mesh, which is quick. `iterations` is the long work."""

    def __init__(self, stations: Sequence[TransferFunction], options: Options3D, dem: Grid | None = None) -> None:
        data = observe(stations, options)
        options = replace(options, error_floor=error_floor(stations, options))
        self.stations, self.options = stations, options
        self.domain, notes = design(data, options, dem)
        self.data = replace(data, notes=(*data.notes, *notes))
        self.periods = Simulation3D(data, self.domain, options.per_decade).periods
        """Those that are solved."""
        self.cost = Cost(self.domain, len(self.periods))
        total = hashlib.sha256(digest(data.names, options).encode())
        for values in (data.periods, data.values, data.errors, data.axes, data.places, *self.domain.mesh.widths):
            total.update((np.nan_to_num(values).round(_STEP_DIGITS) + 0).tobytes())
        total.update(self.domain.ground.astype(np.int64).tobytes())
        total.update((self.domain.datums.round(1) + 0).tobytes())
        self.fingerprint = total.hexdigest()
        """Of the data, the ground and the settings, but for the iteration limit."""

    def workers_that_fit(self, wanted: int) -> int:
        """As many as the free memory holds, up to `wanted`; 0 asks only for the search itself. Raises if none fits."""
        free = free_memory()
        for count in range(min(wanted, self.cost.periods), 0, -1) if wanted else [0]:
            if self.cost.memory(count) <= free:
                return count
        raise SfericError(
            f"the mesh of {self.cost.size} needs {self.cost.memory(min(wanted, 1)) / 1e9:.1f} GB, and "
            f"{free / 1e9:.1f} GB are free; widen its cells, or fit fewer periods",
            setting="cell",
        )

    def _problem(self, pool: Pool | None, progress: Progress) -> Problem3D:
        problem = Problem3D(self.data, self.domain, self.options)
        problem.simulation.pool, problem.simulation.tick = pool, lambda: progress(0, "starting")
        return problem

    def _iterate(self, problem: Problem3D, state: State) -> Iterate3D:
        found = problem.evaluate(problem.smoothing.model(state.coefficients))
        weights = np.asarray(state.memory.get("weights", np.ones(problem.count)))
        distortion = problem.distortion.matrices(found.unknowns(weights))
        return Iterate3D(found.resistivity.astype(np.float32), found.predicted(weights), distortion)

    def _start(self, problem: Problem3D, progress: Progress) -> Result3D:
        options, x = self.options, np.zeros(problem.smoothing.unknowns)
        problem.reference = reference_model(self.stations, problem, options, lambda: progress(0, "1D models"))
        residual = problem.evaluate(problem.smoothing.model(x)).residual(np.ones(problem.count))
        history = np.array([[rms_of(residual, problem.count), 0, np.nan]])
        state = State(x, history, robust=(robust_rms(residual),) if options.robust else ())
        iterates = (self._iterate(problem, state),)
        return Result3D(self.data, self.domain, state, iterates, options.target, self.fingerprint, problem.reference)

    def start(self, pool: Pool | None = None, progress: Progress = no_progress) -> Result3D:
        """Iteration 0."""
        return self._start(self._problem(pool, progress), progress)

    def _finished(self, problem: Problem3D, result: Result3D, progress: Progress) -> Result3D:
        """The iteration that is kept, with the cells that are resolved in it."""
        options, state = self.options, result.state
        number = state.iterations if options.tradeoff else state.smoothest(options.target, options.tolerance)
        number = number if options.iteration is None else options.iteration
        if result.resolved is not None and number == result.iteration:
            return result
        result = result.at_iteration(number)
        problem.simulation.tick = lambda: progress(1, "finding what is resolved")
        resistivity = result.volume.resistivity
        resolved = resolved_cells(problem.simulation, problem.simulation.solve(resistivity)[1])
        if state.stopped_because != LIMIT:  # only a run that may go on needs the search's memory
            state = replace(state, memory={})
        return replace(result, state=state, resolved=resolved, notes=tuple(problem.bounds.notes(resistivity[resolved])))

    def iterations(
        self, resume: Result3D | None = None, pool: Pool | None = None, progress: Progress = no_progress
    ) -> Iterator[Result3D]:
        """The result at the start and after each iteration. One of them, of this same run, can be `resume`d."""
        options, problem = self.options, self._problem(pool, progress)
        result = resume if resume and resume.fingerprint == self.fingerprint else self._start(problem, progress)
        problem.reference, result = result.reference, replace(result, stale=stale_note(self.stations))
        schedule = Schedule(problem.count, options.target, options.max_iterations, options.tradeoff)
        state = schedule.judged(result.state)

        def tick() -> None:
            first, aim = state.history[0, 0], options.target
            closed = np.log(first / state.rms) / np.log(first / aim) if first > aim else 1
            share = float(np.clip(closed, state.iterations / options.max_iterations, 1))
            progress(share, f"iteration {state.iterations + 1}, RMS {state.rms:.2f}")

        problem.simulation.tick = tick
        step = Lbfgs(problem.evaluate, problem.smoothing, schedule)
        while not state.stopped_because:
            yield (result := replace(result, state=state, chosen=None, resolved=None, notes=()))
            with one_blas_thread():
                state = schedule.judged(step(state))
            if state.iterations == len(result.iterates):
                result = replace(result, iterates=(*result.iterates, self._iterate(problem, state)))
        yield self._finished(problem, replace(result, state=state), progress)

    def responses(
        self, result: Result3D, pool: Pool | None = None, progress: Progress = no_progress
    ) -> list[TransferFunction]:
        """What the result predicts for each station as it was given: in that order, at its periods, in its axes."""
        # Periods that were masked or left out are predicted too.
        whole = [replace(tf, z=np.ones_like(tf.z)) for tf in self.stations]
        everything, predicted = gather_observations(whole, Options3D()), result.kept.predicted
        if not np.array_equal(everything.periods, self.data.periods):
            simulation = Simulation3D(everything, self.domain, self.options.per_decade)
            simulation.pool, simulation.tick = pool, lambda: progress(1, "writing the results")
            turn = everything.axes - usual_axes(self.data)
            predicted = turn_axes(simulation.solve(result.volume.resistivity)[0], -turn)
            matrices = np.where(np.isnan(result.kept.distortion), np.eye(2), result.kept.distortion)
            predicted = turn_axes(apply_distortion(predicted, matrices), turn)
            predicted[np.isin(everything.periods, self.data.periods)] = result.kept.predicted
        found = []
        for index, tf in enumerate(self.stations):
            values = predicted[np.searchsorted(everything.periods, tf.periods), index]
            own = TransferFunction.create(
                tf.station,
                tf.periods,
                values[:, :4].reshape(-1, 2, 2),
                tipper=values[:, 4:],
                rotation=tf.rotation,
                latitude=tf.latitude,
                longitude=tf.longitude,
                elevation=tf.elevation,
                info=f"Predicted by a 3D inversion. RMS {result.rms:.3f}.",
            )
            found.append(own.outdated("the data that were inverted are out of date") if tf.stale else own)
        return found


def invert3d(
    stations: Sequence[TransferFunction],
    options: Options3D | None = None,
    dem: Grid | None = None,
    progress: Progress = no_progress,
) -> Result3D:
    """Invert stations, in any order and any axes, in this process, until one of the stopping rules is met.

    It lowers Σ |(observed - predicted) / error|² + λ · roughness(ln ρ). `observe` gives the data, `design` the mesh,
    `Smoothing3D` the roughness, `Lbfgs` the steps, and `Schedule` λ and the end.
    """
    inversion = Inversion3D(stations, options or Options3D(), dem)
    inversion.workers_that_fit(1)
    for result in inversion.iterations(progress=progress):
        last = result
    return last
