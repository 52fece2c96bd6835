"""The `[report]` table."""

from dataclasses import dataclass

from mtcore.settings import Settings, setting

CHAPTERS = {"profile": "Pseudosections", "inversion": "Inversion", "conductor": "Conductor", "magnetics": "Magnetics"}


@dataclass(frozen=True, kw_only=True)
class ReportSettings(Settings):
    """What the report for the office holds, besides the stations."""

    title: str = setting("", help="The heading; if empty, the figures' title or the survey folder's name")
    author: str = setting("", help="Who made the survey or the report")
    note: str = setting("", help="Free text under the heading")
    chapters: tuple[str, ...] = setting(tuple(CHAPTERS), choices=tuple(CHAPTERS), help="The sections and maps shown")
