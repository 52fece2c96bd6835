"""Which 2D runs a project has, on which lines, and which earlier results it keeps."""

from collections.abc import Callable
from dataclasses import replace

from mtcore.errors import SfericError
from mtcore.formats.files import safe_name
from mtcore.project.file import Changes, Project, differences
from mtcore.project.outputs import distinct_names, results_folder
from mtcore.project.schema.inversion import FIRST_RUN, RunSettings
from mtcore.project.schema.profile import PROFILE
from mtcore.settings import unknown
from mtcore.workflows.curves.profile import line_of, profile_of
from mtcore.workflows.inversion import inversion_of
from mtcore.workflows.inversion.folders import kept_beside


def lines_in_use(project: Project) -> list[str]:
    """The project's lines, and the profile too as long as it has a run or a result."""
    lines = profile_of(project).line_names
    has_run = any(run.line_name == PROFILE for run in inversion_of(project).runs.values())
    if PROFILE not in lines and (has_run or results_folder(project, "invert2d", FIRST_RUN).is_dir()):
        return [PROFILE, *lines]
    return lines


def all_runs(project: Project) -> dict[str, RunSettings]:
    """Those that the project lists, and one with the default settings for each line that has none."""
    runs = dict(inversion_of(project).runs)
    for line in lines_in_use(project):
        if all(run.line_name != line for run in runs.values()):
            (name,) = distinct_names([FIRST_RUN if line == PROFILE else line], runs)
            runs[name] = RunSettings(line="" if line == PROFILE else line)
    return runs


def runs_of_line(project: Project, line: str) -> list[str]:
    return [name for name, run in all_runs(project).items() if run.line_name == (line or PROFILE)]


def run_settings(project: Project, name: str) -> RunSettings:
    known = all_runs(project)
    if name not in known:
        raise unknown("run", name, known).at(project.path)
    return known[name]


def kept_results(project: Project) -> list[str]:
    """The folders of results that no run of the project writes to: those set aside, and those of deleted runs."""
    return kept_beside(results_folder(project, "invert2d"), all_runs(project))


def _only_line(project: Project) -> str:
    lines = list(dict.fromkeys(run.line_name for run in all_runs(project).values()))
    if PROFILE in lines:
        return PROFILE
    if len(lines) > 1:
        raise SfericError(f"has the lines {', '.join(lines)}; name one", project.path, setting="line")
    return lines[0]


def _named(project: Project, line: str, name: str) -> tuple[str, RunSettings]:
    """A name that is not of a run of this line gets the line's before it, so that each line can have its own."""
    known = all_runs(project)
    if not line or (name in known and known[name].line_name == line):
        return name, run_settings(project, name)
    own = name if name.startswith(f"{line}-") else f"{line}-{name}"
    if own in known and known[own].line_name != line:
        raise SfericError(f"the run {own} is of the line {known[own].line_name}; use another name", project.path)
    return own, replace(known.get(own) or known.get(name) or RunSettings(), line="" if line == PROFILE else line)


def chosen_run(
    project: Project, line: str = "", name: str = "", alter: Callable[[RunSettings], RunSettings] | None = None
) -> tuple[str, Changes]:
    """The run that a line and a name stand for, and the edit that records it with `alter` applied.

    With no name, that is the line's first run. Other settings then make another run, and never change one that
    is listed or has a result.
    """
    line_of(project, line)
    known, listed = all_runs(project), inversion_of(project).runs
    if name:
        name, settings = _named(project, line, name)
        settings = alter(settings) if alter else settings
    else:
        line = line or _only_line(project)
        own = runs_of_line(project, line)
        name, first = (own[0], known[own[0]]) if own else (FIRST_RUN, RunSettings())
        settings = alter(first) if alter else first
        unused = name not in listed and not results_folder(project, "invert2d", safe_name(name)).exists()
        if settings != first and (settings.swift or not unused):
            fresh = f"{line}-swift" if settings.swift else name
            taken = [*known, *kept_results(project)]
            name = next((each for each in own if known[each] == settings), distinct_names([fresh], taken)[0])
    if known.get(name) == settings:
        return name, {}
    if name in listed:
        return name, differences(("inversion", "runs", name), listed[name], settings)
    # The line's unlisted default run is written too, or it would give way to the new one.
    unlisted = {each: known[each] for each in runs_of_line(project, settings.line_name) if each not in listed}
    return name, {("inversion", "runs", each): run for each, run in (unlisted | {name: settings}).items()}
