"""Reading a table of times and numbers, however a spreadsheet has saved it."""

import codecs
import csv
import io
import math
import re
from datetime import datetime, timedelta, timezone
from pathlib import Path

from dateutil.parser import isoparse

Row = tuple[datetime, list[float]]
# Not a spreadsheet's #N/A, #VALUE! or ####, which stand for a cell that is lost.
_COMMENT = re.compile(r"#(?!#+$|[A-Z/0]+[!?]?$)")


class TableError(Exception):
    """A file cannot be read; the message says why."""


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise TableError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TableError(f"{path} is a workbook; save it as CSV")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    # Whatever another encoding has changed is in a column that is not read, or is then refused.
    return data.decode(encoding, "replace").replace("\0", "").rstrip("\x1a")


def _time(cell: str) -> datetime:
    if re.fullmatch(r"\d{9,10}([.,]\d*)?", cell):
        return datetime(1970, 1, 1) + timedelta(seconds=float(cell.replace(",", ".")))
    try:
        if not re.match(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d\d?:", cell):
            raise ValueError
        time = isoparse(re.sub(r"[ T](\d):", r"T0\1:", cell.replace("/", "-")))
    except ValueError:
        raise ValueError(
            "is not a time such as 2026-06-01 09:30:05, or Unix seconds; other forms can be read "
            "two ways, so format the column as yyyy-mm-dd hh:mm:ss"
        ) from None
    return time.astimezone(timezone.utc).replace(tzinfo=None) if time.tzinfo else time


def _number(cell: str) -> float:
    plain = cell.replace("\u2212", "-").rstrip("°")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        raise ValueError("may have a decimal comma or a thousands separator; save it with neither")
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError("is not a number")
    return value


def read_table(path: Path, columns: tuple[str, ...]) -> list[Row]:
    """Each row's UTC time and its numbers in ``columns``, in order of time."""
    text, wanted = _text(path), ("time", *columns)
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise TableError(f"{path} is not CSV: {error}") from None
        lines = [(number, row) for number, row in lines if any(row) and not _COMMENT.match(row[0])]
        heads = [k for k, (_, row) in enumerate(lines[:20]) if "time" in map(str.lower, row)]
        if heads:
            break
    else:
        raise TableError(f"{path} needs a heading row with the columns {', '.join(wanted)}")
    names = [name.lower() for name in lines[heads[0]][1]]
    for name in wanted:
        if names.count(name) != 1:
            raise TableError(f"{path} needs one column named {name}, but has {names.count(name)}")

    rows = []
    for number, row in lines[heads[0] + 1 :]:
        if any(row[len(names) :]):
            raise TableError(
                f"{path}, line {number}, has more cells than the heading; is a comma a decimal "
                "mark?"
            )
        cells, values = dict(zip(names, row, strict=False)), []
        for name in wanted:
            cell = cells.get(name, "")
            if delimiter != ",":
                cell = cell if name == "time" else cell.replace(",", ".")
            try:
                values.append(_time(cell) if name == "time" else _number(cell))
            except ValueError as error:
                raise TableError(f"{path}, line {number}: the {name} {cell!r} {error}") from None
        rows.append((values[0], values[1:]))
    return sorted(rows)


def write_table(path: Path, columns: tuple[str, ...], rows: list[Row]) -> None:
    """Plain CSV, which Stone Soup's reader takes."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(("time", *columns))
        writer.writerows((time.isoformat(" "), *values) for time, values in rows)
