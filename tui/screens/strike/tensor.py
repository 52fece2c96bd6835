"""The Strike screen: views of strike, dimensionality and distortion."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures import tensor, tensor_curves, tensor_plan
from mtcore.figures.chart import Chart
from mtcore.figures.curves import curves_chart
from mtcore.figures.ticks import short
from mtcore.tensor import groom_bailey
from mtcore.tensor.arrows import induction_arrows
from mtcore.tensor.dimensionality import dimensionality
from mtcore.tensor.invariants import curve, niblett_bostick
from mtcore.tensor.rotation import wrap_angle
from mtcore.tensor.strike import METHODS, period_strikes, strike_or_none
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.treatment import apply_treatment, decomposition_strike, settings_of, treatment_changes
from tui.screens.strike import dialogs as tensor_forms
from tui.screens.strike.keys import WIDE, TensorPeriodView, TensorView, titled, worded
from tui.session.view import action
from tui.widgets.frames import Frame


class Strike(TensorPeriodView):
    """Strike against period, clockwise from north, with the rotation that is applied.

    Swift's and the phase tensor's strikes repeat every 90°; the tipper's lies across the real arrow and settles that.
    Grey dots are strikes that their errors leave open. Only Swift's is misled by galvanic distortion.
    """

    title, group = "Strike", "Strike"

    @action("F", "Flip the signs of an imported station whose phases are in the wrong quadrants")
    def flip(self) -> None:
        tensor_forms.ask_flip(self.session)

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        how, method = self.treatment, settings_of(self.session.project).method
        return tensor.strike_chart(tf, apply_treatment(tf, replace(how, smooth=None)).rotation, how.band, method)

    def values(self, tf: TransferFunction, at: int) -> str:
        swift, phases, tipper = (period_strikes(tf, name)[0][at] for name in ("swift", METHODS[0], "tipper"))
        best = strike_or_none([tf], self.treatment.band, settings_of(self.session.project).method)
        near = best.angle if best else 0.0
        return worded(
            ("Swift {:z.1f}°", wrap_angle(swift, 90, near)),
            ("phase tensor {:z.1f}°", wrap_angle(phases, 90, near)),
            ("tipper {:z.1f}°", wrap_angle(tipper, 180, near)),
        )


class Rotated(TensorPeriodView):
    """The curves as they are rotated, decomposed and smoothed. Along strike, xy is TE and yx is TM.

    Lines are the smoothed curves, if smoothing is on. Profiles, inversions and exports use these, less static shift.
    """

    title, group = "Rotated", "Rotated"

    @action("up", "Turn this station's axes 5° clockwise", 5.0, footer="↑↓ turn")
    @action("down", "Turn this station's axes 5° anticlockwise", -5.0)
    @action(">", "Turn this station's axes 1° clockwise", 1.0)
    @action("<", "Turn this station's axes 1° anticlockwise", -1.0)
    @action("F", "Flip TE and TM, by turning this station's axes 90°", 90.0)
    def turn(self, degrees: float) -> None:
        project, tf = self.session.project, self.session.transfer_function()
        now = apply_treatment(tf, replace(self.treatment, smooth=None)).rotation[self.focus.index(tf.periods)]
        angle = round(float(wrap_angle(now + degrees, 360)), 2)
        project.edit(treatment_changes(project, {"angle": angle}, [tf.station]), f"turn {tf.station}")

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        how = self.treatment
        points, lines = (
            apply_treatment(tf, replace(how, smooth=None)),
            apply_treatment(tf, how).take(shown) if how.smooth else None,
        )
        own = " (its own setting)" if tf.station in settings_of(self.session.project).stations else ""
        return replace(curves_chart(points.take(shown), lines, other_label="smooth"), title=f"{tf.station} {how}{own}")

    def values(self, tf: TransferFunction, at: int) -> str:
        tf = apply_treatment(tf, self.treatment)
        return worded(
            ("x at {:z.1f}°", tf.rotation[at]),
            *(("xy {:.4g} Ω·m", tf.rho[at, 0, 1]), ("{:z.1f}°", tf.phase[at, 0, 1])),
            *(("yx {:.4g} Ω·m", tf.rho[at, 1, 0]), ("{:z.1f}°", tf.phase[at, 1, 0])),
        )

    def warning(self, tf: TransferFunction) -> str:
        return "".join(apply_treatment(tf, replace(self.treatment, smooth=None)).warnings[len(tf.warnings) :])


class Dimension(TensorPeriodView):
    """Whether the earth is 1D, 2D or 3D at each period, with the usual thresholds.

    3D is a phase-tensor (PT) skew over 3°. 2D is a PT ellipticity or a tipper over 0.1. Each must also stand two errors
    from zero. Swift's skew is near 2D under 0.3 and far from it over 0.6, but galvanic distortion raises it too.
    """

    title, group = "Dimension", "Dimension"
    whole_tensor = True

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        how = replace(self.treatment, smooth=None)
        return tensor.dimensionality_chart(tf, apply_treatment(tf, how).rotation if how.to_strike else None)

    def values(self, tf: TransferFunction, at: int) -> str:
        found = dimensionality(tf)
        return f"{found.verdicts[at] or 'no verdict'}  " + worded(
            ("skew {:.2f}", found.skew[at]),
            ("ellip. {:.2f}", found.ellipticity[at]),
            ("PT {:.2f}", found.pt_ellipticity[at]),
            ("β {:z.1f}°", found.beta[at]),
            ("tipper {:.2f}", found.tipper[at]),
        )


class Rose(TensorView):
    """Strike roses over the band of the best strike, for this station or a group.

    A petal's length is the weight of the periods with that strike. The yellow line is the best single angle.
    """

    title, group = "Rose", "Strike"
    remember = ("scope", "swift")
    scope, swift = "this", False

    @action("s", "Choose this station, all of them, or the marked ones", footer="s stations")
    def next_scope(self) -> None:
        order = ["this", "all"] + (["marked"] if self.session.marked else [])
        self.scope = order[(order.index(self.scope) + 1) % len(order)] if self.scope in order else order[0]

    @action("c", "Next rose on a narrow screen: Swift's or the phase tensor's", footer="c method")
    def next_method(self) -> None:
        self.swift = not self.swift

    def _chart(self, width: int) -> Chart:
        known = self.scope == "all" or (self.scope == "marked" and self.session.marked)
        group, band = tensor_forms.stations_in(self.session, self.scope if known else "this"), self.treatment.band
        narrow = ("swift" if self.swift else METHODS[0], "tipper")
        methods = tuple(tensor.STRIKE_STYLES) if width >= WIDE else narrow
        method = settings_of(self.session.project).method
        chart, best = self.session.fetch(
            "Counting strikes",
            (tuple(group), band, methods, method),
            lambda _: (tensor_plan.rose_chart(group, band, methods), strike_or_none(group, band, method)),
            keep=2,
        )
        self.readout = f"Best strike: {best or 'none'}"
        return chart

    def draw(self, width: int, height: int) -> Frame:
        return titled(self._chart(width), width)

    def exported(self) -> Chart:
        return self._chart(WIDE)


class Polar(TensorPeriodView):
    """Polar diagrams of |Zxy| and |Zxx|, and the phase tensor's ellipse, at the period under the cursor.

    In 1D, |Zxy| is a circle and |Zxx| vanishes. In 2D, |Zxx| is a clover leaf with its zeros along and across strike.
    """

    title, group = "Polar", "Dimension"
    whole_tensor, along_period = True, False

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        return tensor_plan.polar_chart(tf, [self.focus.index(tf.periods)])

    values = Dimension.values


class Arrows(TensorPeriodView):
    """Induction arrows along period, with north up and east to the right.

    Parkinson's real arrows point toward conductors, and Wiese's away. In 2D they lie across strike.
    A grey arrow has a large error, or is cut to fit. The yellow one is under the cursor.
    """

    title = "Arrows"
    remember = ("parkinson",)
    along_period, parkinson = False, True

    @action("F", "Flip the arrows: Parkinson's convention or Wiese's", footer="F convention")
    def convention(self) -> None:
        self.parkinson = not self.parkinson

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        if not tf.has_tipper:
            raise SfericError(f"{tf.station} has no tipper, which needs a live hz; press ] for the next station")
        tf = tf.take(shown)
        return tensor_plan.arrows_chart(tf, self.parkinson, width // 4, self.focus.index(tf.periods))

    def values(self, tf: TransferFunction, at: int) -> str:
        arrow = induction_arrows(tf, self.parkinson)[at]
        real, imaginary = complex(*arrow.real), complex(*arrow.imag)
        return worded(
            *(("real {:.3f}", abs(real)), ("toward {:.0f}°", np.degrees(np.angle(real)) % 360)),
            *(("imaginary {:.3f}", abs(imaginary)), ("toward {:.0f}°", np.degrees(np.angle(imaginary)) % 360)),
        )


class Invariants(TensorPeriodView):
    """Curves that no rotation changes, between xy and yx as lines.

    det is √det Z, average is (Zxy - Zyx)/2, and ssq is the root of half the sum of the squared elements.
    """

    title, group = "Invariants", "Rotated"

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        return tensor_curves.invariants_chart(apply_treatment(tf, self.treatment).take(shown))

    def values(self, tf: TransferFunction, at: int) -> str:
        tf = apply_treatment(tf, self.treatment)
        found = {mode: curve(tf, mode) for mode in ("det", "average", "ssq")}
        return worded(*(p for m, c in found.items() for p in ((m + " {:.3g}", c.rho[at]), ("{:z.1f}°", c.phase[at]))))


class Depth(TensorPeriodView):
    """Niblett-Bostick resistivity against depth: a first look at the earth, with no inversion.

    It is made from the rotated curves, less static shift. Periods whose phase is not within 0 to 90° are left out.
    """

    title, group = "Depth", "Rotated"
    along_period = False

    def _corrected(self, tf: TransferFunction) -> TransferFunction:
        from mtcore.workflows.curves.corrected import apply_corrections

        return apply_corrections(self.session.project, tf)

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        tf = self._corrected(tf).take(shown)
        chart, at = tensor_curves.depth_chart(tf), self.focus.index(tf.periods)
        points = [(each.x[at], each.y[at]) for each in chart.panels[0].series if np.isfinite(each.x[at])]
        return Chart.of(chart.title, replace(chart.panels[0], cursor=points[-1] if points else None))

    def values(self, tf: TransferFunction, at: int) -> str:
        tf = self._corrected(tf)
        found = {mode: np.array(niblett_bostick(curve(tf, mode)))[:, at] for mode in ("xy", "yx", "det")}
        return "  ".join(f"{m} {short(rho)} Ω·m, {short(z)} m" for m, (z, rho) in found.items() if np.isfinite(rho))


class Distortion(TensorPeriodView):
    """Groom-Bailey decomposition: the strike, twist and shear, and the regional curves without them.

    Points are each period fitted alone. Lines are one twist and shear for the band, at the applied angle or the
    station's own best strike. A misfit near 1 means a 2D earth under galvanic distortion. Static shift stays.
    """

    title = "Distortion"
    whole_tensor = True

    @action(
        "space",
        "Switch this station's regional curves on or off, for profiles and inversions",
        footer="space decompose",
    )
    def decompose(self) -> None:
        project, name = self.session.project, self.session.name
        values = {"decompose": not self.treatment.decompose}
        project.edit(treatment_changes(project, values, [name]), f"decomposition of {name}")
        self.session.say(f"{name} is {self.treatment}.")

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        how = self.treatment
        chart = tensor.distortion_chart(tf, decomposition_strike(tf, how), how.band)
        return replace(chart, title=chart.title + (" (taken out)" if how.decompose else ""))

    def values(self, tf: TransferFunction, at: int) -> str:
        fit = groom_bailey.free_distortion(tf.take(np.array([at])), decomposition_strike(tf, self.treatment))
        forms = ("alone: strike {:z.1f}°", "twist {:z.1f}°", "shear {:z.1f}°", "rms {:.1f}")
        return worded(*zip(forms, (fit.strike[0], fit.twist[0], fit.shear[0], fit.rms[0]), strict=True))


VIEWS = (Strike, Rose, Rotated, Invariants, Depth, Dimension, Polar, Distortion, Arrows)
