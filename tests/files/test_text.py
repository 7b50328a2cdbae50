import codecs

import pytest

from distinv.common.errors import DistinvWarning, InputError
from distinv.files import text
from distinv.files.text import read_text
from distinv.files.yaml_settings import read_yaml

SAMPLE = "MD,INC (°)\n1,Blåbær\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "input.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
def test_encodings_and_line_ends_give_the_same_text(saved, encoding, line_end):
    assert read_text(saved(SAMPLE.replace("\n", line_end).encode(encoding))) == SAMPLE


@pytest.mark.parametrize("padding", [b"\x1a", b"\x00" * 500, b"\x1a\x00\x00"])
def test_padding_at_the_end_is_dropped(saved, padding):
    assert read_text(saved(SAMPLE.encode() + padding)) == SAMPLE


def test_one_legacy_byte_does_not_garble_the_utf8_around_it(saved):
    assert read_text(saved(SAMPLE.encode() + b"caf\xe9")) == SAMPLE + "café"


def test_a_legacy_code_page_of_another_script_warns(saved):
    with pytest.warns(DistinvWarning, match="line 2.*UTF-8"):
        assert read_text(saved("1.5\n测量深度".encode("gbk"))).startswith("1.5\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (codecs.BOM_UTF8 + b" \r\n", "empty"),
        (b"PK\x03\x04rest", "Excel"),
        (b"MD\n12\x003456789\n", "line 2"),
        (SAMPLE.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_content_that_is_not_text_is_refused(saved, content, message):
    with pytest.raises(InputError, match=rf"input\.txt.*{message}"):
        read_text(saved(content))


def test_wrong_paths_are_explained(saved):
    path = saved(SAMPLE)
    with pytest.raises(InputError, match="is a folder"):
        read_text(path.parent)
    with pytest.raises(InputError, match=r"Did you mean 'input\.txt'"):
        read_text(path.with_name("inptu.txt"))
    with pytest.raises(InputError, match="does not exist"):
        read_text(path.parent / "nowhere" / "log.las")


def test_an_oversized_file_is_refused(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 5)
    with pytest.raises(InputError, match="over the limit"):
        read_text(saved(SAMPLE))


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("2e6", 2e6),
        ("1e-7", 1e-7),
        ("-.5", -0.5),
        ("010", 10),
        ("400_000", 400000),
        ("tRUE", True),
        ("False", False),
        ("", None),
        ("\u22120.5", -0.5),
        ("\u00a03", 3),
        *((word, word) for word in ["NO", "on", "yes", "1:30", "2024-03-01", "0x1F", "1_2", "="]),
        ("'2e6'", "2e6"),
    ],
)
def test_yaml_values_mean_what_they_appear_to(saved, written, value):
    read = read_yaml(saved(f"key: {written}\n"))["key"]
    assert (read, type(read)) == (value, type(value))


def test_yaml_keys_are_always_text(saved):
    assert list(read_yaml(saved("no: 1\n400: 2\nnull: 3\n"))) == ["no", "400", "null"]


def test_yaml_merges_may_override(saved):
    assert read_yaml(saved("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\n"))["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3.*already set on line 1"),
        ("a:\n\tb: 1\n", "line 2.*tabs"),
        ("a: [1, 2\nb: 3\n", "from line 1"),
        ("- 1\n", "name: value"),
        ("a:1\n", "space after each colon"),
        ("# nothing\n", "no settings"),
        ("a: 1\n---\na: 2\n", "several"),
        ("a: \u201cRES\u201d\n", "line 1.*typographic"),
        ("a: \u20130.5\n", "line 1.*typographic"),
        ('a: "C:\\logs"\n', "single quotes"),
        ("a: !!python/name:len\n", "line 1"),
        ("a: &a [*a]\n", "refers to itself"),
    ],
)
def test_faulty_yaml_is_explained_in_one_paragraph(saved, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_yaml(saved(content))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("form", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_cannot_expand_without_bound(saved, form):
    levels = [f"a{n}: &a{n} " + form.format(", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 12)]
    with pytest.raises(InputError, match="aliases expand"):
        read_yaml(saved("\n".join(["a0: &a0 {x: 1}", *levels])))
