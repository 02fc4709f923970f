import pytest

from clfcheck.core.errors import Unreadable
from clfcheck.spec.decoding import decode

TEXT = 'é = "x² × 2"\nb = 1\n'


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_with_and_without_a_mark(encoding, mark):
    assert decode((mark + TEXT).encode(encoding)) == TEXT


def test_windows_1252():
    assert decode(TEXT.encode("cp1252")) == TEXT


@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_line_endings(ending):
    assert decode(TEXT.replace("\n", ending).encode()) == TEXT


def test_a_comment_may_be_in_another_code_page():
    assert decode("a = 1 # масса\n".encode("cp1251")).startswith("a = 1 # ")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.encode() + b"c\xe9", "line 3: the byte 0xE9 is not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "is not UTF-16"),
        (b"a\n\x81", "line 2: the byte 0x81"),
        ("a = 1\nмасса = 2".encode("cp1251"), "line 2: this text is in an unknown code page"),
        (b"PK\x03\x04\x00\x00", "not a text file"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(Unreadable, match=message):
        decode(data)
