"""A benchmark's tables, as Markdown in the manual."""

from pathlib import Path


def markdown(table, corner):
    """A table of text, with ``corner`` above its index."""
    rows = [[corner, *table], ["---"] * (table.shape[1] + 1), *table.itertuples()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def update_page(page, script, text):
    """Replace what stands between the two comments that name the script."""
    path = Path(__file__).parents[2] / "docs" / page
    start, end = (f"<!-- {script}: {edge} -->" for edge in ("start", "end"))
    before, rest = path.read_text("utf-8").split(start)
    path.write_text(f"{before}{start}\n\n{text}\n\n{end}{rest.split(end)[1]}", "utf-8")
