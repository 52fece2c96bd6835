"""Magnetic maps of a project."""

from mtcore.figures.chart import Chart
from mtcore.project.file import Project


def report_charts(project: Project) -> list[Chart]:
    """The finished maps; empty if there are none."""
    return []
