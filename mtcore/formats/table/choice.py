"""Chooses among columns whose headings all fit, and says which was taken."""

import re
from collections.abc import Sequence

from mtcore.errors import SfericError
from mtcore.formats.table.columns import Table

_ACTUAL = r"aktual|actual|realisasi|real|final|terukur|measured|surveyed|lapangan|baru|new|revisi|revised|rover"
_ACTUAL += r"|terkoreksi|corrected|center|centre"
_PLANNED = (
    r"rencana|plan|planned|proposed|usulan|target|desain|design|nominal|lama|old|dem|demnas|srtm|peta|base|basis|remote|"
    r"model|calc|calculated|hitung|kalkulasi|ell?ipsoid"
)
_OF_OTHERS = re.compile(
    r"(?i)(?<![a-z])(alat|sensor|antena|antenna|instrumen|instrument|tongkat|tiang|tripod|staff|pole|geoid|"
    r"elektroda|electrode|koil|coil|pohon|tinggi.patok|(?<!elevasi .)(?<!elevation .)cm|tempuh|durasi|duration|"
    r"operator|surveyor|pengamat|petugas|pengukur|observer|tim|team|crew|regu|file|berkas|foto|photo|proyek|project|"
    r"desa|dusun|kampung|kecamatan|kabupaten|village|err|error|galat|std|sd|sigma|akurasi|accuracy|selisih|beda|diff)"
    r"(?![a-z])"
)


def standing_words(label: str) -> list[str]:
    """The words of a heading that tell planned from actual."""
    return re.findall(rf"(?<![a-z])(?:{_ACTUAL}|{_PLANNED})(?![a-z])", label.lower())


def standing(label: str) -> int:
    """1 for what was measured, -1 for what was planned or belongs to another station, and otherwise 0."""
    words = standing_words(label)
    return -1 if any(re.fullmatch(_PLANNED, word) for word in words) else int(bool(words))


def is_of_something_else(label: str) -> bool:
    """Such as the height of the instrument, the name of the operator, or the error of a latitude."""
    return bool(_OF_OTHERS.search(label))


def _named(table: Table, columns: Sequence[int]) -> list[str]:
    repeated = len({table.labels[column] for column in columns}) < len(columns)
    return [f"{table.labels[c]} (column {c + 1})" if repeated else table.labels[c] for c in columns[:12]]


def best_column(table: Table, columns: Sequence[int], role: str, setting: str, ask: bool = False) -> int:
    """Actual before planned, and of equals the first, with a warning; or if `ask`, equals that differ are refused.

    `setting` names the setting that chooses another, if there is one.
    """
    if len(columns) == 1:
        return columns[0]
    if role in ("elevation", "height"):  # Tinggi comes before Tinggi Pagar
        columns = sorted(columns, key=lambda column: "_" in table.names[column])
    top = max(standing(table.labels[column]) for column in columns)
    first, *equals = (column for column in columns if standing(table.labels[column]) == top)
    cells = table.text(first)
    others = [column for column in columns if column != first and table.text(column) != cells]
    if ask and (rivals := [column for column in equals if column in others]):
        raise SfericError(
            f"{role} may be in {', '.join(_named(table, [first, *rivals]))}; choose one", table.path, setting=setting
        )
    if others:
        cure = "choose another" if setting else "rename or delete that column"
        taken, *rest = _named(table, [first, *others])
        table.advise(f"the {role} is taken from {taken}, not {', '.join(rest)}; {cure} if that is wrong", setting)
    return first
