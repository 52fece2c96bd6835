"""The smooth inversion of a line of stations to a resistivity section.

section = invert2d(stations, Options2D(strike=30))
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mtcore.digests import digest
from mtcore.errors import Progress, no_progress
from mtcore.inversion.depths2d import checked_depths, depth_notes
from mtcore.inversion.forward2d import transfer_function_of
from mtcore.inversion.gauss_newton import gauss_newton
from mtcore.inversion.known_earth import cells_of, resample_section
from mtcore.inversion.nlcg import Nlcg
from mtcore.inversion.observations import observe
from mtcore.inversion.options import Options2D, blocks_of
from mtcore.inversion.problem2d import Problem2D
from mtcore.inversion.search import STALLED, Iterate, State
from mtcore.inversion.section import Section
from mtcore.inversion.section_mesh import section_mesh
from mtcore.inversion.simulation import Simulation, solved_periods
from mtcore.inversion.trials import BodyTest
from mtcore.tensor.rotation import rotate
from mtcore.threads import one_blas_thread
from mtcore.transfer import TransferFunction, stale_note

_RELAXING, _RELAXING_REACH = 2, 2.0  # steps, and the most that each changes ln(rho) by
_WITHIN = 0.98  # of the misfit that is allowed: what those steps aim at, since they are only linearised


class Inversion2D:
    """Making one checks the input and builds the mesh, which is quick. `iterations` is the long work.

    `hint` is an angle that is either the strike or across it, for when the options give no strike. `start` is
    an earlier section of the same ground, to start from.
    """

    swift = False

    def __init__(
        self,
        stations: Sequence[TransferFunction],
        options: Options2D,
        hint: float | None = None,
        start: Section | None = None,
    ) -> None:
        self.stations, self.options, self._start = stations, options, start
        self.data, self._order = observe(stations, options, hint)
        self.data = replace(self.data, notes=(*(text for tf in stations for text in tf.stale), *self.data.notes))
        self.mesh = section_mesh(self.data, options)
        self._problem = Problem2D(
            self.data, self.mesh, options, resample_section(start, self.data, self.mesh) if start else None
        )
        for block in blocks_of(options.test_body):
            cells_of(block, self.mesh, "test_body")
        start_cells = np.log(start.resistivity).round(6).tobytes() if start else b""
        self.fingerprint = self.fingerprint_with(digest(self.data.names, options).encode() + start_cells, ())
        """Of the data, the start and the settings, but for the iteration limit."""

    def fingerprint_with(self, settings: bytes, more: Sequence[np.ndarray]) -> str:
        """A digest of some settings and the data; and of `more` arrays, or else of the stations' places."""
        total = hashlib.sha256(settings)
        places = more or (self.data.distances.round(1), self.data.elevations.round(1))
        for values in (self.data.periods, self.data.values, self.data.errors, *places):
            total.update((np.nan_to_num(values).round(6) + 0).tobytes())
        return total.hexdigest()

    def can_resume(self, section: Section) -> bool:
        """Whether a section is an iteration of this very run."""
        pairs = zip(vars(section.mesh).values(), vars(self.mesh).values(), strict=True)
        return section.fingerprint == self.fingerprint and all(
            a.shape == b.shape and np.allclose(a, b) for a, b in pairs
        )

    def _section(self, state: State, before: Section | None) -> Section:
        """The last iteration, with those that the section `before` it holds."""
        model = self._problem.smoothing.model(state.coefficients)
        predicted, shifts = self._problem.prediction(model)
        solved_for = self.data.known[..., :2].any(axis=0) & self.options.static_shifts
        own = Iterate(self._problem.resistivity(model), predicted, np.where(solved_for, shifts, np.nan))
        section = Section(
            self.data,
            self.mesh,
            **vars(own),
            doi=np.full(len(model), np.nan),
            state=state,
            target=self.options.target,
            fingerprint=self.fingerprint,
            iterates=(before.iterates if before else {}) | {state.iterations: own},
        )
        return self._described(section)

    def _described(self, section: Section) -> Section:
        """With what its figures and files must say of this run."""
        fixed, sea = self.options.fixed, self.options.sea
        return replace(section, fixed=fixed, sea=sea, swift=self.swift, stale=stale_note(self.stations))

    def _relaxed(self, section: Section, tick: Callable[[], None]) -> Iterator[Section]:
        """Short of the target, go back along the trade-off curve: the steps down it leave needless structure.

        Gives the section and each that follows. All but the last are unfinished, and remember the steps that are left.
        """
        options, state = self.options, section.state
        allowed = _WITHIN * state.allowed_misfit(options.target, options.tolerance)
        steps = min(int(state.memory.get("relaxing", _RELAXING)), options.iteration_limit - state.iterations)
        for left in range(steps if state.iterations else 0, 0, -1):
            state = replace(state, stopped_because="", memory={"relaxing": left, "reach": _RELAXING_REACH})
            with one_blas_thread():
                aim = allowed * state.rms / state.misfits[-1]
                after = gauss_newton(self._problem, state, aim, tick=tick, relaxing=True, damped=True)
            if after.iterations == state.iterations:
                break
            yield replace(section, state=state)
            section = self._section(state := after, section)
        yield replace(section, state=replace(state, stopped_because=STALLED))

    def _kept(self, section: Section) -> Section:
        """The iteration that is the result. A trade-off that was given leads to one model, which is the last."""
        options, state = self.options, section.state
        if options.iteration is not None:
            return section.at_iteration(options.iteration)
        if options.tradeoff or not section.iterates:
            return section.at_iteration(state.iterations)
        return section.at_iteration(state.smoothest(options.target, options.tolerance, section.iterates))

    def _finished(self, section: Section, progress: Progress) -> Section:
        """The result of a run that has stopped. What it already holds is not found again."""
        section, problem = self._kept(section), self._problem
        if section.depth_check is None:
            problem.progress = lambda share, stage: progress(1, "finding the depths of investigation")
            depths = problem.station_depths(section.resistivity, section.predicted)
            doi, check = checked_depths(
                self.data, self.mesh, section.resistivity, section.predicted, depths, problem.prediction_of
            )
            seen = (self.mesh.depth[:-1] < doi[:, None]) & problem.earth.free
            notes = problem.earth.bounds.notes(section.resistivity[seen]) + depth_notes(
                self.data, self.mesh, doi, check
            )
            section = replace(section, doi=doi, depth_check=check, notes=tuple(notes))
        if not self.options.test_body:
            return replace(section, body_test=None)
        if section.body_test and section.body_test.body == self.options.test_body:
            return section
        return replace(section, body_test=self.test_body(section, self.options.test_body, progress))

    def test_body(self, section: Section, body: tuple[float, ...], progress: Progress = no_progress) -> BodyTest:
        """Whether the data need what the section holds within `body`: left, right, top, bottom and another ohm m.

        Replacing the cells alone nearly always spoils the fit. So the line is also inverted again with them held,
        which lets the rest of the model make up for them if it can.
        """
        self._problem.progress = lambda share, stage: progress(1, "testing the body")
        cells = section.resistivity.copy()
        for block in blocks_of(body):
            cells[cells_of(block, self.mesh, "test_body")] = block.resistivity
        replaced = replace(section, predicted=self._problem.prediction_of(cells))
        options = replace(self.options, strike=section.strike, fixed=self.options.fixed + body)
        again = invert2d(
            self.stations, replace(options, test_body=(), iteration=None), self._problem.progress, self._start
        )
        rises = again.rms_over((0, 2)) / np.maximum(section.rms_over((0, 2)), section.target)
        worst = int(np.nanargmax(rises))
        return BodyTest(
            body,
            section.rms,
            float(replaced.rms_over((0, 1, 2))),
            again.rms,
            again.misfit / max(section.misfit, section.target),
            self.data.names[worst],
            float(rises[worst]),
        )

    def iterations(self, resume: Section | None = None, progress: Progress = no_progress) -> Iterator[Section]:
        """The section at the start and after each iteration. One of them, of this same run, can be `resume`d."""
        options, problem, limit = self.options, self._problem, self.options.iteration_limit
        if resume and not self.can_resume(resume):
            resume = None
        rules = options.target, limit, not options.tradeoff
        problem.progress = lambda share, stage: progress(0, "starting")
        state = (resume.state if resume else State.start(problem, options.robust)).judged(*rules)
        if resume and state.stopped_because and resume.state.stopped_because:
            yield self._finished(self._described(replace(resume, state=state)), progress)
            return
        if "relaxing" in state.memory:
            state = replace(state, stopped_because=STALLED)

        def tick(*_: object) -> None:
            first, aim = state.history[0, 0], options.target
            closed = np.log(first / state.rms) / np.log(first / aim) if first > aim else 1
            stage = f"iteration {state.iterations + 1}, RMS {state.rms:.2f}"
            progress(float(np.clip(closed, state.iterations / limit, 1)), stage)

        problem.progress = tick
        step: Callable[[State], State] = partial(
            gauss_newton, problem, target=options.target, tradeoff=options.tradeoff, tick=tick, damped=True
        )
        if options.method == "nlcg":
            step = Nlcg(problem, options.tradeoff)
        section = self._section(state, resume)
        while not state.stopped_because:
            yield section
            with one_blas_thread():
                state = step(state).judged(*rules)
            section = self._section(state, section)
        if state.stopped_because == STALLED and options.method != "nlcg" and not options.tradeoff:
            relaxed = self._relaxed(section, tick)
            while not (section := next(relaxed)).state.stopped_because:
                yield section
        del step  # and with it any factorisations
        yield self._finished(section, progress)

    def responses(self, section: Section, progress: Progress = no_progress) -> list[TransferFunction]:
        """What the section predicts for each station as it was given: in that order, at its periods, in its axes."""
        periods = np.unique(np.concatenate([tf.periods for tf in self.stations]))
        solved, spline = solved_periods(periods, self.options.per_decade)
        simulation = Simulation(self.mesh, self.data.distances, solved)
        values = np.tensordot(spline, simulation.responses(section.resistivity, progress), 1)
        values[..., :2] += np.log(10) / 2 * np.nan_to_num(section.shifts)
        found = []
        for tf, index in zip(self.stations, np.argsort(self._order), strict=True):
            own = transfer_function_of(
                tf.station,
                tf.periods,
                values[np.searchsorted(periods, tf.periods), index],
                self.data.strike,
                latitude=tf.latitude,
                longitude=tf.longitude,
                elevation=tf.elevation,
                info=f"Predicted by a 2D inversion with a strike of {section.strike:g} degrees. RMS {section.rms:.3f}.",
            )
            own = own.outdated("the data that were inverted are out of date") if section.stale else own
            found.append(rotate(own, tf.rotation))
        return found


def invert2d(
    stations: Sequence[TransferFunction],
    options: Options2D | None = None,
    progress: Progress = no_progress,
    start: Section | None = None,
) -> Section:
    """Invert stations, in any order and any axes, until one of the stopping rules is met.

    It lowers Σ ((observed - predicted) / error)² + λ · roughness(ln ρ). `observe` gives the data,
    `section_smoothing` the roughness, and `gauss_newton` or `Nlcg` the steps and λ. Far misses count for less, as
    `robust` explains. Short of the target, the result is the smoothest iteration near the best misfit.
    """
    for section in Inversion2D(stations, options or Options2D(), start=start).iterations(progress=progress):
        last = section
    return last
