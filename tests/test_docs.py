"""The Python blocks of the README and the manual run, and print what the page shows."""

import re
import runpy
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import pytest

from skfdr.exceptions import InputWarning

refresh = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[1] / "docs" / "refresh.py"))
)
PRINTS = "```python\nprint('genes:', 12)\n```\n"
WARNS = (
    "```python\nimport warnings\nfrom skfdr.exceptions import InputWarning\n"
    "warnings.warn('Look out.', InputWarning){}\n```\n"
)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d*)?(?:e[-+]\d+)?(?!\w)")


def agree(shown, found):
    """The same words, and numbers within 5% or one step of their last digit."""
    return NUMBER.sub(" # ", shown).split() == NUMBER.sub(" # ", found).split() and all(
        abs(a - b) <= max(abs(a) / 20, Decimal(1).scaleb(a.as_tuple().exponent))
        for a, b in zip(
            *(map(Decimal, NUMBER.findall(text)) for text in (shown, found)),
            strict=True,
        )
    )


def refreshed(folder, text):
    (folder / "page.md").write_text(text, "utf-8")
    return refresh.refreshed(folder / "page.md", save_figures=True)


@pytest.mark.parametrize("page", refresh.pages(), ids=lambda page: page.name)
def test_page_shows_what_its_code_gives(page):
    remedy = "Run python docs/refresh.py"
    for block, output, figure in refresh.run_page(page):
        assert agree(block["output"] or "", output), f"{remedy}; it gives\n{output}"
        assert figure is None or (page.parent / block["file"]).exists(), remedy


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ("1050 genes, 2 false: gene7   0.83 1.0e-05", True),
        ("0 genes, 1 false: gene7 0.82 1.0e-05", False),
        ("1068 genes, 9 false: gene7 0.82 1.0e-05", False),
        ("1068 genes, 1 false: gene8 0.82 1.0e-05", False),
        ("1068 genes, 1 false: gene7 -0.82 1.0e-05", False),
        ("1068 genes, 1 false: gene7 0.82 1.0e-03", False),
        ("1068 genes, 1 true: gene7 0.82 1.0e-05", False),
        ("1068 genes, 1 false: gene7 0.82", False),
    ],
)
def test_only_small_differences_agree(found, expected):
    assert agree("1068 genes, 1 false: gene7 0.82 1.0e-05", found) == expected


def test_a_page_may_leave_no_file(tmp_path):
    with pytest.raises(ValueError, match="reader's folder"):
        refreshed(tmp_path, "```python\nopen('counts.csv', 'w').close()\n```\n")


def test_a_real_study_is_left_as_it_is_without_the_data(tmp_path, monkeypatch):
    monkeypatch.delenv("SKFDR_DATA", raising=False)
    text = "```python\nopen('SKFDR_DATA')\n```\n\n```text\n12 genes\n```\n"
    assert refreshed(tmp_path, text) == text


@pytest.mark.parametrize("old", ["", "\n```text\nstale\n```\n"])
def test_refresh_writes_the_output_and_keeps_the_prose(tmp_path, old):
    text = refreshed(tmp_path, f"Before.\n\n{PRINTS}{old}\nAfter.\n")
    assert text == f"Before.\n\n{PRINTS}\n```text\ngenes: 12\n```\n\nAfter.\n"


def test_refresh_saves_a_figure_only_where_the_page_says(tmp_path):
    draws = "```python\nimport matplotlib.pyplot as plt\nplt.plot([1, 2])\n```\n"
    text = f"{draws}\n![A line](line.png)\n"
    assert refreshed(tmp_path, text) == text
    assert (tmp_path / "line.png").exists()
    with pytest.raises(ValueError, match="draws 1 figures"):
        refreshed(tmp_path, draws)


def test_a_warning_must_be_announced_and_an_announced_one_must_come(tmp_path):
    assert "InputWarning: Look out." in refreshed(tmp_path, WARNS.format("  # warns"))
    with pytest.raises(InputWarning):
        refreshed(tmp_path, WARNS.format(""))
    with pytest.raises(ValueError, match="gave no warning"):
        refreshed(tmp_path, "```python\npass  # warns\n```\n")
