import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfdr.datasets import read_gmt

TEXT = "café, au lait\thttp://a.org\tISG15\tMX1\nNA\t\tNA\t7157\tHLA-A\n"
SETS = {"café, au lait": ["ISG15", "MX1"], "NA": ["NA", "7157", "HLA-A"]}
FORMS = {
    "plain": TEXT.encode(),
    "no last line end": TEXT.strip().encode(),
    "windows": TEXT.replace("\n", "\r\n").encode(),
    "old mac": TEXT.replace("\n", "\r").encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "joined": b"".join(line.encode("utf-8-sig") for line in TEXT.splitlines(True)),
    "utf-16": TEXT.encode("utf-16"),
    "blank lines": ("\n" + TEXT.replace("\n", "\n \n\t\t\n")).encode(),
    "trailing tabs": TEXT.replace("\n", "\t\t\n").encode(),
    "spaces": TEXT.replace("\t", " \t ").encode(),
    "quotes": TEXT.replace("café, au lait", '"café, au lait"').encode(),
    "a member twice": TEXT.replace("MX1", "MX1\tISG15").encode(),
    "gzip": gzip.compress(TEXT.encode("utf-8-sig"), mtime=0),
}


@pytest.mark.parametrize("name", ["sets.gmt", "sets.gmt.gz"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sets_whatever_its_name(form, name, tmp_path):
    (tmp_path / name).write_bytes(FORMS[form])
    assert read_gmt(str(tmp_path / name)) == SETS


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"b na A B", "no tabs"),
        (b"b,na,A,B", "no tabs"),
        (b"b\tna\t\t", "no members"),
        (b"b\tA", "no members"),
        (b"\tna\tA", "no name"),
        (b"a\tna\tC", "repeats the name 'a' of line 1"),
        (b"b\tna\tA,B,C", "a list"),
        (b"b\tna\tA,1.0\tB,0.5", "a weight"),
        (b'b\tna\t"A\tB"', "a quote"),
        (b"caf\xe9\tna\tA", "not UTF-8"),
        (b"b\x00\t\x00\tA", "not plain text"),
    ],
)
def test_anything_else_is_refused_with_its_line(line, cause, tmp_path):
    (tmp_path / "sets.gmt").write_bytes(b"a\tna\tA\tB\r\n\r\n" + line)
    with pytest.raises(ValueError, match=f"Line 3 of .*{cause}"):
        read_gmt(tmp_path / "sets.gmt")


@pytest.mark.parametrize(
    ("content", "cause"), [(b"\n", "no sets"), (FORMS["gzip"][:-9], "incomplete gzip")]
)
def test_an_empty_or_broken_file_is_refused(content, cause, tmp_path):
    (tmp_path / "sets.gmt").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_gmt(tmp_path / "sets.gmt")


WORDS = st.text("abAB12-.'(é", min_size=1, max_size=6)


@given(st.dictionaries(WORDS, st.lists(WORDS, min_size=1, unique=True), min_size=1))
def test_what_is_written_is_read(tmp_path_factory, sets):
    path = tmp_path_factory.getbasetemp() / "written.gmt"
    lines = ("\t".join([name, "", *members]) for name, members in sets.items())
    path.write_text("\n".join(lines), "utf-8")
    assert list(read_gmt(path).items()) == list(sets.items())
