"""The magnetic surveys of a project: their settings, and the workflow from files to maps."""

from mtcore.project.magnetics.results import report_charts
from mtcore.project.magnetics.schema import MagneticsSettings, Survey
from mtcore.project.magnetics.workflow import Workflow, surveys

__all__ = ["MagneticsSettings", "Survey", "Workflow", "report_charts", "surveys"]
