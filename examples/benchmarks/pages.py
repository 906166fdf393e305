"""A benchmark's options, and its tables as Markdown in the manual."""

import argparse
from pathlib import Path


def read_options(description, runs, **switches):
    """The usual options, and each of ``switches`` with its help."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--runs", type=int, default=runs, help="for each setting")
    add("--seed", type=int, default=2027)
    add("--jobs", type=int, default=1)
    add("--update", action="store_true", help="rewrite the tables of the manual")
    for name, meaning in switches.items():
        add(f"--{name}", action="store_true", help=meaning)
    return parser.parse_args()


def markdown(table, corner):
    """A table of text, with ``corner`` above its index."""
    rows = [[corner, *table], ["---"] * (table.shape[1] + 1), *table.itertuples()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def show(text, page, script, update):
    """Print it, and with ``update`` put it between the page's marks for the script."""
    print(text, end="\n\n")
    if not update:
        return
    path = Path(__file__).parents[2] / "docs" / page
    start, end = (f"<!-- {script}: {edge} -->" for edge in ("start", "end"))
    before, rest = path.read_text("utf-8").split(start)
    path.write_text(f"{before}{start}\n\n{text}\n\n{end}{rest.split(end)[1]}", "utf-8")
