"""A recording to a transfer function, with the diagnosis acting on what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress, part_of
from mtcore.estimation.audit import audit_spectra, merge_findings, of_clocks
from mtcore.estimation.clock import clock_offset, delay_clock
from mtcore.estimation.drift import drift_notes, halves_findings
from mtcore.estimation.intersite import loud_spans
from mtcore.estimation.noisy_spans import noisy_spans
from mtcore.estimation.pairing import on_one_clock
from mtcore.estimation.physics import physics_findings
from mtcore.estimation.slow_steps import without_slow_steps
from mtcore.estimation.spectra import Spectra, compute_spectra
from mtcore.estimation.stacking import Estimate, Memo, stack
from mtcore.estimation.windows import all_bands
from mtcore.estimation.wiring import bias_findings, remote_findings, seam_findings, unit_findings, wiring_findings
from mtcore.field_layout import field_header
from mtcore.findings import Code, Finding, Subject, with_warnings
from mtcore.processing.diagnosis import diagnose
from mtcore.processing.dropped import dropped_finding, gather_dropped
from mtcore.processing.options import NOISY, Processing, rejected_by_user
from mtcore.processing.reference_findings import clock_findings, reference_findings
from mtcore.processing.references import best_references
from mtcore.processing.trial import bands_to_judge
from mtcore.processing.verdict import judge
from mtcore.recording import Recording
from mtcore.threads import meanwhile
from mtcore.timeseries.faults import dead_channels, saturated_spans
from mtcore.timeseries.filters import Despike, Filter, apply_filters, chain_gain
from mtcore.timeseries.selection import Interval, over_limit, spans_of
from mtcore.transfer import TransferFunction
from mtcore.utc import format_duration, merge_spans, seconds_covered, without
from mtcore.words import period_span, plural

_DEALT_WITH = 0.9  # of a noisy span


@dataclass(frozen=True, eq=False)
class Prepared:
    """The slow half of processing. Rejected intervals, masks and weights can change without repeating it."""

    spectra: Spectra
    findings: tuple[Finding, ...]
    remote_delay: float = 0.0
    """The seconds that were added to the remote's time stamps."""
    header: tuple[tuple[str, str], ...] = ()
    """The dates and the layout of the recording, for the result's header."""


@dataclass(frozen=True, eq=False)
class Result:
    """A processed station. `settings` and `remote_settings` hold the diagnosis's choices as ordinary ones."""

    estimate: Estimate
    findings: tuple[Finding, ...]
    settings: Processing
    remote_settings: Processing
    prepared: Prepared

    @property
    def tf(self) -> TransferFunction:
        return self.estimate.tf


def _with_label(label: str, findings: Sequence[Finding]) -> list[Finding]:
    return [replace(finding, text=f"{label}: {finding.text}") for finding in findings]


def of_remote(finding: Finding) -> Finding:
    """A finding in the remote's data, as the station reports it."""
    subject = replace(finding.subject, remote=True)
    return replace(finding, kind="remote", text=f"Remote: {finding.text}", warning=False, subject=subject)


def _drop_dead_channels(recording: Recording, findings: list[Finding]) -> Recording:
    """Without its dead channels. Nothing can be estimated without hx and hy."""
    dead = dead_channels(recording)
    if {"hx", "hy"} & set(dead) or (not {"ex", "ey", "hz"} & set(recording.names) - set(dead) and dead):
        raise SfericError(
            f"{' and '.join(dead)} is dead (it never changes); check its sensor and cable, and record again",
            recording.label,
        )
    for name in dead:
        lost = "there is no tipper" if name == "hz" else f"Z{name[1]}x and Z{name[1]}y are missing"
        text = f"{recording.label}: {name} is dead (it never changes), so {lost}; check its sensor and cable"
        findings.append(Finding("dead", text, True, Code.DEAD, subject=Subject((name,))))
    return recording.select([name for name in recording.names if name not in dead])


def _with_filters(
    recording: Recording | None, settings: Processing, progress: Progress
) -> tuple[Processing, list[Finding]]:
    if recording is None or not settings.auto_filters:
        return settings, []
    found = diagnose(recording, settings.filters, progress)
    changed = replace(settings, filters=found.filters, auto_filters=False) if found.findings else settings
    return changed, list(found.findings)


def _reference(remote: Recording, chain: Sequence[Filter]) -> Recording:
    """The remote's cleaned H. Only the despiker needs its E, to know a sferic."""
    coils = remote.select(("hx", "hy"))
    if dead := dead_channels(coils):
        raise SfericError(f"the remote's {dead[0]} is dead (it never changes); choose another remote", remote.label)
    return apply_filters(remote if any(isinstance(step, Despike) for step in chain) else coils, chain)


def excluded_spans(
    raw: Recording, clean: Recording, settings: Processing, findings: list[Finding]
) -> dict[float, np.ndarray]:
    """By sample rate, the times that are saturated in `raw` or beyond the amplitude limits in `clean`."""
    excluded = {}
    for rate in raw.rates:
        saturated = saturated_spans(raw, rate)
        if len(saturated):
            action = "left out" if settings.selection.skip_saturated else "kept, as the selection asks"
            length = format_duration(np.diff(saturated).sum())
            text = f"Saturated for {length} at {rate:g} Hz: {action}."
            findings.append(Finding("saturation", text, code=Code.SATURATION))
        limited = over_limit(clean, settings.selection, rate)
        excluded[rate] = merge_spans([*limited, *(saturated if settings.selection.skip_saturated else ())])
    return excluded


def _spans_to_reject(spectra: Spectra, settings: Processing, recorded: np.ndarray) -> tuple[np.ndarray, list[Finding]]:
    """Where E does not follow H, or else where H does not follow the remote: whichever does best in its trial."""
    nothing, options = merge_spans([]), settings.estimation
    every = all_bands(spectra, nothing, options)
    found = {"E does not follow H": noisy_spans(spectra, options, every)}
    if options.quiet_times:
        found["H does not follow the remote's"] = loud_spans(every)
    found = {sign: spans for sign, spans in found.items() if len(spans)}
    if not found:
        return nothing, []
    kept = bands_to_judge(spectra, nothing, options)
    verdicts = {sign: judge(kept, bands_to_judge(spectra, spans, options)) for sign, spans in found.items()}
    sign = max(verdicts, key=lambda sign: verdicts[sign].worth)
    spans, verdict = found[sign], verdicts[sign]
    length = format_duration(seconds_covered(spans, *recorded.T).sum())
    if not verdict.passed:
        return nothing, [dropped_finding(f"rejecting {plural(len(spans), 'span')}", Code.SPANS)]
    action = "rejected" if _not_yet_rejected(spans, settings) else "rejected already"
    text = f"{plural(len(spans), 'noisy span')}, {length} in all, in which {sign}: {action}."
    return spans, [Finding("spans", text, code=Code.SPANS)]


def _not_yet_rejected(spans: np.ndarray, settings: Processing) -> list[list[float]]:
    """What the user has left of these spans. Where that is a sliver, the user's ends stand."""
    by_hand = spans_of(interval for interval in settings.rejected if interval.only_rate is None)
    if not len(by_hand):
        return spans.tolist()
    open_ = seconds_covered(by_hand, *spans.T) < _DEALT_WITH * (spans[:, 1] - spans[:, 0])
    return without(spans[open_], by_hand).tolist() if open_.any() else []


def _without_lasting_noise(
    spectra: Spectra, settings: Processing, recorded: np.ndarray
) -> tuple[Spectra, np.ndarray, list[Finding]]:
    """The spectra without slow steps, and the spans to reject: each only if it passes its trial."""
    options, nothing, findings = settings.estimation, merge_spans([]), []
    cleaned, counts = without_slow_steps(spectra) if settings.slow_steps else (spectra, {})
    spans, noted = _spans_to_reject(cleaned, settings, recorded) if settings.auto_reject else (nothing, [])
    if counts:
        # Only the periods that come from the decimated series have changed.
        long = [replace(each, streams=[replace(s, bands=[]) for s in each.streams]) for each in (spectra, cleaned)]
        verdict = judge(*(bands_to_judge(each, spans, options) for each in long))
        listed = " and ".join(f"{count} on {name}" for name, count in counts.items())
        if not verdict.passed:
            return spectra, spans, [dropped_finding("slow steps", Code.STEPS), *noted]
        text = f"Steps that H does not explain ({listed}): taken out of long periods."
        findings.append(Finding("steps", text, code=Code.STEPS, subject=Subject(tuple(counts))))
    return cleaned, spans, findings + noted


def prepare(
    recording: Recording,
    remote: Recording | None,
    settings: Processing,
    remote_settings: Processing,
    progress: Progress = no_progress,
    more_remotes: Sequence[Recording] = (),
) -> tuple[Prepared, Processing, Processing]:
    """Diagnose, filter and transform. Also gives both settings with the diagnosis's choices written in.

    `more_remotes` serve beside `remote`, and are taken as clean.
    """
    findings = with_warnings(recording.findings, recording.warnings)
    recording = _drop_dead_channels(recording, findings)
    with meanwhile(partial(_with_filters, remote, remote_settings, no_progress)) as at_remote:
        settings, found = _with_filters(recording, settings, part_of(progress, 0, 0.2))
        remote_settings, theirs = at_remote()
    findings += [*found, *map(of_remote, theirs)]
    references = []
    if remote is not None:
        references = [_reference(on_one_clock(recording, remote), remote_settings.filters)]
    references += [_reference(on_one_clock(recording, other), ()) for other in more_remotes]
    clean, chain = apply_filters(recording, settings.filters), settings.filters
    excluded = excluded_spans(recording, clean, settings, findings)

    def transformed(remotes: Sequence[Recording]) -> Spectra:
        return compute_spectra(
            clean,
            next(iter(remotes), None),
            settings.estimation,
            excluded,
            lambda frequencies, rate: chain_gain(chain, frequencies, rate),
            part_of(progress, 0.2, 0.9),
            remotes[1:],
        )

    spectra = transformed(references)
    delays = [
        clock_offset(clean, each, spectra, i) if settings.align_remote else 0 for i, each in enumerate(references)
    ]
    if any(delays):
        findings += _with_label(recording.label, clock_findings(references, delays))
        references = list(map(delay_clock, references, delays))
        spectra = transformed(references)
    spectra, found = audit_spectra(
        spectra, clean, next(iter(references), None), settings.estimation, settings.skip_failed
    )
    findings += _with_label(recording.label, found)
    progress(0.9, "looking for noisy spans")
    spectra, spans, found = _without_lasting_noise(spectra, settings, recording.spans())
    findings += found
    if references:
        findings += _with_label(recording.label, of_clocks(remote_findings(clean, references[0], spectra)))
    if len(spans):
        new = [Interval(start=start, end=end, reason=NOISY) for start, end in _not_yet_rejected(spans, settings)]
        settings = replace(settings, rejected=(*settings.rejected, *new), auto_reject=False)
    header = tuple(field_header(recording, next(iter(references), None)).items())
    return (
        Prepared(spectra, tuple(gather_dropped(findings)), delays[0] if remote else 0.0, header),
        settings,
        remote_settings,
    )


def _span_of(periods: Sequence[float]) -> str:
    return period_span(min(periods), max(periods))


def _estimate_findings(estimate: Estimate, has_remote: bool, label: str) -> list[Finding]:
    """What the stacked curves show."""
    tf, rates = estimate.tf, {partials.period: partials.rate for partials in estimate.partials}
    findings = _with_label(label, [*wiring_findings(tf), *unit_findings(tf), *seam_findings(tf, rates)])
    findings += _with_label(label, [*physics_findings(tf), *halves_findings(estimate.partials)])
    findings += bias_findings(tf, [p.period for p in estimate.partials if not p.remote and p.origin != "activity"])
    findings += [Finding("drift", text, code=Code.DRIFT) for text in drift_notes(estimate.partials)]
    findings += reference_findings(estimate.partials)
    uncovered = [
        partials.period for partials in estimate.partials if not partials.remote and partials.origin != "alone"
    ]
    if has_remote and uncovered:
        text = (
            f"{label}: the remote has too little data for {_span_of(uncovered)}, which is single-station; "
            "choose a remote with the same rates and times"
        )
        findings.append(Finding("remote", text, True, Code.NO_OVERLAP, "remote", Subject(remote=True)))
    return findings + missing_findings(estimate)


def missing_findings(estimate: Estimate) -> list[Finding]:
    """Which periods are lost, and why."""
    findings = []
    for reason in dict.fromkeys(estimate.missing.values()):
        lost = [period for period, why in estimate.missing.items() if why == reason]
        text = f"{plural(len(lost), 'period')} missing ({_span_of(lost)}): {reason}."
        findings.append(Finding("missing", text, code=Code.MISSING))
    return findings


def finish(
    prepared: Prepared, settings: Processing, remote_settings: Processing | None, label: str, memo: Memo | None = None
) -> Result:
    """Stack prepared spectra. `remote_settings` is None for a single station; `label` names it in messages."""
    rejected = settings.selection.outside()
    intervals = list(settings.rejected)
    if remote_settings is not None:
        theirs, delay = rejected_by_user(remote_settings), prepared.remote_delay
        intervals += [replace(i, start=i.start + delay, end=i.end + delay) for i in theirs]
    rejected += [*spans_of(i for i in intervals if i.only_rate is None)]
    rates = {stream.rate for stream in prepared.spectra.streams}
    by_rate = {rate: spans_of((i for i in intervals if i.only_rate), rate) for rate in rates}
    estimate = stack(prepared.spectra, settings.estimation, rejected, settings.masks, memo, best_references, by_rate)
    findings = merge_findings(
        prepared.findings, _estimate_findings(estimate, remote_settings is not None, label), rejected
    )
    if not np.isfinite(estimate.tf.z).any() and not estimate.tf.has_tipper:
        reason = next(iter(estimate.missing.values()), "no data are left")
        raise SfericError(f"no period can be estimated ({reason}); restore some data or masks", label)
    tf = replace(
        estimate.tf,
        info="\n".join(f"WARNING: {finding.text}" if finding.warning else finding.text for finding in findings),
        header=dict(prepared.header),
        findings=tuple(findings),
        warnings=tuple(finding.text for finding in findings if finding.warning),
    )
    return Result(replace(estimate, tf=tf), tuple(findings), settings, remote_settings or Processing(), prepared)


def process(
    recording: Recording,
    remote: Recording | None = None,
    settings: Processing | None = None,
    progress: Progress = no_progress,
    more_remotes: Sequence[Recording] = (),
) -> Result:
    """Estimate a station's impedance and tipper. By default it finds the noise itself and acts on it.

    Each remote gets the same filters, and a diagnosis of its own. `more_remotes` serve together with `remote`.
    """
    settings = settings or Processing()
    shared = Processing(filters=settings.filters, auto_filters=settings.auto_filters)
    if remote is None and more_remotes:
        remote, *more_remotes = more_remotes
    more, found = [], list[Finding]()
    for other in more_remotes:
        own, noted = _with_filters(other, shared, part_of(progress, 0, 0))
        more.append(_reference(other, own.filters))
        found += map(of_remote, _with_label(other.station, noted))
    prepared, settings, shared = prepare(recording, remote, settings, shared, progress, more)
    prepared = replace(prepared, findings=(*prepared.findings, *found))
    return finish(prepared, settings, shared if remote else None, recording.label)
