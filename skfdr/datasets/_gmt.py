"""Gene sets from a GMT file."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path

_FORMAT = (
    "Each line of a GMT file holds a set's name, a description, which may be empty, "
    "and then its members, all separated by tabs."
)
_WIDE_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
# Not str.splitlines, which also breaks at characters that no editor counts as lines.
_LINE_END = re.compile(r"\r*\n|\r")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
# A spreadsheet quotes a cell that holds a comma or a quote.
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_LIST = re.compile(r"[,;]")


def read_gmt(path: str | os.PathLike) -> dict[str, list[str]]:
    r"""Read gene sets from a GMT file, as MSigDB, Enrichr and Reactome publish them.

    Each line holds a set's name, a description and its members, separated by tabs.
    The descriptions are left out, and a member that a set repeats is kept once.

    The file may be gzipped, and have any kind of line end, a byte-order mark, blank
    lines, empty fields, and the quotes that a spreadsheet adds. Its text is UTF-8, or
    UTF-16 with a byte-order mark.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    dict of str to list of str
        The members of each set, in the order of the file.

    Raises
    ------
    ValueError
        With the number of the line, if it is not a set or repeats a set's name.

    See Also
    --------
    skfdr.SetAggregator : Scores these sets in each sample.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skfdr.datasets import read_gmt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sets.gmt")
    ...     _ = path.write_text("interferon\tna\tISG15\tMX1\nhypoxia\t\tPGK1\n")
    ...     read_gmt(path)
    {'interferon': ['ISG15', 'MX1'], 'hypoxia': ['PGK1']}
    """
    sets: dict[str, list[str]] = {}
    first_lines: dict[str, int] = {}
    for number, line in enumerate(_LINE_END.split(_text(Path(path))), start=1):
        # Files that were joined end to end have a byte-order mark at each join.
        fields = list(map(_unquoted, line.lstrip("\ufeff").split("\t")))
        if not any(fields):
            continue
        name, members = fields[0], list(dict.fromkeys(filter(None, fields[2:])))
        if fault := _fault(line, name, members):
            raise ValueError(f"Line {number} of {path} {fault}. {_FORMAT}")
        if (first := first_lines.setdefault(name, number)) != number:
            raise ValueError(
                f"Line {number} of {path} repeats the name {name!r} of line {first}. "
                "Rename one of the two sets, or delete it."
            )
        sets[name] = members
    if not sets:
        raise ValueError(f"{path} holds no sets. {_FORMAT}")
    return sets


def _text(path: Path) -> str:
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):  # Browsers unpack a file and keep its name.
        try:
            content = gzip.decompress(content)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(
                f"{path} is a damaged or incomplete gzip file. Download it again."
            ) from error
    encoding = "utf-16" if content.startswith(_WIDE_MARKS) else "utf-8"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(encoding, "replace")
        raise ValueError(
            f"Line {len(_LINE_END.split(before))} of {path} is not {encoding.upper()} "
            "text. Unpack the file if it is an archive, or save it as tab-separated "
            "text in UTF-8."
        ) from error


def _unquoted(field: str) -> str:
    field = field.strip()
    if field.startswith('"') and (quoted := _QUOTED.fullmatch(field)):
        return quoted[1].replace('""', '"').strip()
    return field


def _fault(line: str, name: str, members: list[str]) -> str | None:
    if _CONTROL.search(line):
        return "is not plain text in UTF-8"
    if "\t" not in line:
        return f"has no tabs: {line[:60]!r}"
    if not name:
        return "has no name before its first tab"
    if not members:
        return f"has no members for the set {name!r}"
    for member in members:
        if member.count('"') % 2:
            return f"has a quote that is not closed, in {member[:60]!r}"
        if _LIST.search(member) and (len(members) == 1 or _is_weighted(member)):
            return f"has a list or a weight in the place of a member: {member[:60]!r}"
    return None


def _is_weighted(member: str) -> bool:
    return bool(re.fullmatch(r"[^,]+,-?\d+\.\d+", member))
