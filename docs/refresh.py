"""Run the Python blocks of the README and the manual, and show what they give.

    python docs/refresh.py [--check] [PAGE ...]

The blocks of a page run in order, in one namespace and an empty folder, in which they
must leave no file.

- What a block prints is written in a ``text`` block right under it.
- A figure that it draws is saved to the file named by the image that comes next, such
  as ``![What it shows](_static/name.png)``. Write that line yourself.
- A warning is an error, unless the block has the comment ``# warns``. Then skfdr's
  warnings are shown with the output, and there must be one.
- A block that reads a real study from ``SKFDR_DATA`` is left as it is without that.
"""

import argparse
import contextlib
import io
import os
import re
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from skfdr.exceptions import EmptySelectionWarning, FallbackWarning, InputWarning

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(
    r"^(?P<source>```python\n(?P<code>.*?)^```\n)"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?"
    r"(?P<image>\n!\[[^\]]*\]\((?P<file>[^)]+)\))?",
    re.DOTALL | re.MULTILINE,
)
WIDTH, TABLE_WIDTH = 88, 100


def pages():
    """The pages that have code."""
    every = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    return [page for page in every if BLOCK.search(page.read_text("utf-8"))]


def run_page(page):
    """Yield each block's match, what it printed, and its figure or None."""
    text, namespace = page.read_text("utf-8"), {"__name__": "page"}
    plt.switch_backend("agg")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        pd.option_context("display.width", TABLE_WIDTH, "display.max_columns", 20),
    ):
        for block in BLOCK.finditer(text):
            line = text.count("\n", 0, block.start()) + 1
            plt.close("all")
            if "SKFDR_DATA" in block["code"] and not os.environ.get("SKFDR_DATA"):
                yield block, block["output"] or "", None
                continue
            output = _run_block(block["code"], page, line, namespace)
            figures = [plt.figure(number) for number in plt.get_fignums()]
            if len(figures) > bool(block["file"]):
                raise ValueError(
                    f"{page.name}:{line} draws {len(figures)} figures. A block may "
                    "draw one, if an image that names its file comes next."
                )
            yield block, output, figures[0] if figures else None
        if written := os.listdir():
            raise ValueError(f"{page.name} writes {written} in the reader's folder.")
    plt.close("all")


def _run_block(code, page, line, namespace):
    shown = []

    def show(message, category, *_):
        shown.append(message)
        print(textwrap.fill(f"{category.__name__}: {message}", WIDTH))

    with contextlib.redirect_stdout(io.StringIO()) as out, warnings.catch_warnings():
        if expects_warning := "# warns" in code:
            warnings.showwarning = show
            for category in InputWarning, FallbackWarning, EmptySelectionWarning:
                warnings.simplefilter("always", category)
        # The blank lines make a traceback point at the right line of the page.
        exec(compile("\n" * line + code, page, "exec"), namespace)
    if expects_warning and not shown:
        raise ValueError(f"{page.name}:{line} says '# warns', but gave no warning.")
    return "".join(f"{_wrapped(row.rstrip())}\n" for row in out.getvalue().splitlines())


def _wrapped(row):
    """A paragraph is folded, as a terminal would. A table's rows are never as long."""
    if len(row) <= TABLE_WIDTH:
        return row
    return textwrap.fill(row, WIDTH, break_on_hyphens=False)


def refreshed(page, *, save_figures):
    """The text of the page, with the outputs that its code gives now."""
    text, parts, end = page.read_text("utf-8"), [], 0
    for block, output, figure in run_page(page):
        shown = f"\n```text\n{output}```\n" if output else ""
        parts += [text[end : block.end("source")], shown, block["image"] or ""]
        end = block.end()
        if figure and save_figures:
            figure.savefig(
                page.parent / block["file"],
                dpi=100,
                bbox_inches="tight",
                metadata={"Software": None},
            )
    return "".join([*parts, text[end:]])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path, help="default: all of them")
    parser.add_argument(
        "--check", action="store_true", help="write nothing; fail if an output differs"
    )
    arguments, stale = parser.parse_args(), False
    warnings.simplefilter("error")
    if folder := os.environ.get("SKFDR_DATA"):
        os.environ["SKFDR_DATA"] = os.path.abspath(folder)
    for page in [page.resolve() for page in arguments.pages] or pages():
        text = refreshed(page, save_figures=not arguments.check)
        if text != page.read_text("utf-8"):
            stale = True
            print(f"{page.name}: {'stale' if arguments.check else 'rewritten'}")
            if not arguments.check:
                page.write_text(text, "utf-8", newline="\n")
    sys.exit(int(stale and arguments.check))


if __name__ == "__main__":
    main()
