"""A script that reads a workbook, given its path and the limits of cells and of memory in bytes.

It runs in a process of its own because one damaged cell address makes the library ask for all memory and abort.
It writes the marshalled sheets, or the cause of the failure as text.
"""

import contextlib
import datetime
import marshal
import sys
from pathlib import Path


def _cell(value: object) -> float | str:
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' if value.days < 0 else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def _sheets(path: str, most_cells: int) -> list[tuple[str, bool, int, list[list[float | str]]]] | str:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with Path(path).open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            if (most_cells := most_cells - sheet.height * sheet.width) < 0:
                return "it has too many cells"
            rows = [[c if type(c) is float else _cell(c) for c in row] for row in sheet.to_python()]
            sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, (sheet.start or (0, 0))[0], rows))
    return sheets


def main(path: str, most_cells: str, most_bytes: str) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(most_bytes), int(most_bytes)))
    try:
        result = _sheets(path, int(most_cells))
    except Exception as error:
        result = str(error)[:80] or "it is too large"
    sys.stdout.buffer.write(marshal.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
