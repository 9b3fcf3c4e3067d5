"""Matrix Market text as people save it: the same matrix as the clean file, or a named cause."""

import codecs
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse
from scipy.io import mmread, mmwrite

from almprec import read_matrix
from almprec.problems.files import _text

CLEAN = """\
%%MatrixMarket matrix coordinate real symmetric
% Matrice de rigidité
3 3 4
1 1 1.5e+02
2 1 -0.25
2 2 2.5e-01
3 3 4
"""
MATRIX = [[150, -0.25, 0], [-0.25, 0.25, 0], [0, 0, 4]]


def mtx(kind, *lines):
    return "\n".join([f"%%MatrixMarket matrix {kind}", *lines, ""])


@pytest.fixture
def read(tmp_path):
    def read(contents):
        path = tmp_path / "my matrix.mtx"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_matrix(path)

    return read


SPELLINGS = {
    "clean": CLEAN,
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n \t\n\n"),
    "indented": CLEAN.replace("\n", "  \n   "),
    "no last line feed": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "Fortran D": CLEAN.replace("e+", "D+").replace("e-", "d-"),
    "plus signs": CLEAN.replace("3 3 4\n1 1 1", "3 3 4\n+1 +1 +1"),
    "no leading zero": CLEAN.replace("-0.25", "-.25"),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "comments among entries": CLEAN.replace("-0.25\n", "-0.25 % 1,5\n% NaN\n"),
    "upper triangle": CLEAN.replace("2 1 ", "1 2 "),
    "both triangles": CLEAN.replace("3 3 4\n1", "3 3 5\n1 2 -0.25\n1"),
    "decimals in an integer file": CLEAN.replace("real", "integer"),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_a_spelling_reads_like_the_clean_file(read, text):
    A = read(text)
    assert isinstance(A, sparse.csr_array) and A.dtype == float and A.has_canonical_format
    assert A.toarray().tolist() == MATRIX


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "latin-1"),
    ],
)
@pytest.mark.parametrize("spelling", ["clean", "CRLF"])
def test_an_encoding_reads_like_the_clean_file(read, mark, encoding, spelling):
    assert read(mark + SPELLINGS[spelling].encode(encoding)).toarray().tolist() == MATRIX


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (mtx("array real general", "2 3", *"123456"), [[1, 3, 5], [2, 4, 6]]),
        (mtx("array real symmetric", "2 2", *"123"), [[1, 2], [2, 3]]),
        (mtx("array real symmetric", "2 2", *"1223"), [[1, 2], [2, 3]]),
        (mtx("array real skew-symmetric", "2 2", "5"), [[0, -5], [5, 0]]),
        (mtx("coordinate real skew-symmetric", "2 2 1", "2 1 5"), [[0, -5], [5, 0]]),
        (mtx("coordinate pattern symmetric", "2 2 2", "1 1", "2 1"), [[1, 1], [1, 0]]),
        (mtx("coordinate pattern general", "1 2 2", "1 2", "1 2"), [[0, 1]]),
        (mtx("coordinate real general", "1 2 2", "1 2 3", "1 2 4"), [[0, 7]]),
        (mtx("coordinate real general", "1 2 0"), [[0, 0]]),
        (mtx("coordinate integer general", "1 1 1", f"1 1 {10**20}"), [[1e20]]),
    ],
)
def test_each_layout(read, text, expected):
    assert read(text).toarray().tolist() == expected


BOTH = SPELLINGS["both triangles"]
REFUSALS = {
    "empty": " \n",
    "no %%MatrixMarket banner": CLEAN.partition("\n")[2],
    "banner is misspelt": CLEAN.replace("Market", "Markt"),
    "not the first line": "% mine\n" + CLEAN,
    "line 1 .*nothing else": CLEAN.replace("symmetric", "symmetric definite"),
    "field is 'reel'": CLEAN.replace("real", "reel"),
    "complex": CLEAN.replace("real", "complex"),
    "ends before": mtx("coordinate real general", "% only a comment"),
    "line 3 .*rows, columns, entries": CLEAN.replace("3 3 4\n1", "3 3\n1"),
    "line 5 .*comma": CLEAN.replace("-0.25", "-0,25"),
    "line 4 .*comma": CLEAN.replace("1.5e+02", "1,500.5"),
    "line 5 .*NaN": CLEAN.replace("-0.25", "nan"),
    "line 5 .*infinite": CLEAN.replace("-0.25", "-Inf"),
    r"\(1, 1\).*infinite": CLEAN.replace("e+02", "e+999"),
    "line 5 .*nothing else": CLEAN.replace("-0.25", "-0.25 7"),
    "line 4 .*plain numbers": CLEAN.replace("1.5e+02", "1.5+102"),
    "line 6 .*plain numbers": CLEAN.replace("2 2 ", "2.5 2 "),
    "line 5.*out of bounds.*counted from 1": CLEAN.replace("2 1 ", "2 0 "),
    "line 6.*out of bounds": CLEAN.replace("2 2 ", "4 2 "),
    "promises 4 entries but holds 3; is it cut off": CLEAN.removesuffix("3 3 4\n"),
    "promises 4 entries but holds 5": CLEAN + "3 2 1\n",
    "declared symmetric, but is 3 × 4": CLEAN.replace("3 3 4\n1", "3 4 4\n1"),
    r"both triangles.*disagree at \(1, 2\)": BOTH.replace("1 2 -0.25", "1 2 7"),
    "both triangles.*disagree": BOTH.replace("1 2 -0.25", "1 2 0"),
    "both triangles.*repeats": BOTH.replace("3 3 5\n", "3 3 6\n3 3 4\n"),
    "rows or columns, above the limit": mtx("coordinate real general", f"{10**12} 1 0"),
    "entries, above the limit": mtx("coordinate real general", f"9 9 {10**15}"),
    "10,000,000,000 entries, above": mtx("array real general", "100000 100000", "1"),
    "900,000,000 entries but holds 1": mtx("array real general", "30000 30000", "1"),
}


@pytest.mark.parametrize(("cause", "text"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_a_refusal_names_the_file_and_the_cause(read, cause, text):
    with pytest.raises(ValueError, match=f"my matrix.mtx: .*{cause}") as refusal:
        read(text)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_of_many_chunks(read, monkeypatch, encoding):
    monkeypatch.setattr(_text, "_CHUNK", 256)
    text = mtx("array real general", "300 1", *map(str, range(300))).replace("\n", "\r\n")
    assert read(text.encode(encoding)).toarray().ravel().tolist() == list(range(300))


def test_endless_padding_is_refused(read, monkeypatch):
    monkeypatch.setattr(_text, "_CHUNK", 256)
    with pytest.raises(ValueError, match="the limit for 4 entries"):
        read(CLEAN + " " * 10_000)


@settings(max_examples=40)
@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(-1e300, 1e300)),
    st.sampled_from([np.asarray, sparse.coo_array]),
)
def test_what_scipy_writes_reads_back_exactly(tmp_path_factory, A, layout):
    path = tmp_path_factory.getbasetemp() / "round trip.mtx"
    mmwrite(path, layout(A))
    assert np.array_equal(read_matrix(path).toarray(), A)


def test_the_files_of_fast_matrix_market(shared):
    folder = shared / "mtx-format"
    cases = json.loads((folder / "EXPECTED.json").read_text())
    assert len(cases) > 40
    for name, expected in cases.items():
        if name.startswith("invalid/") or "imag" in expected:
            with pytest.raises(ValueError, match=rf"{name}: \w"):
                read_matrix(folder / name)
        else:
            assert read_matrix(folder / name).toarray().tolist() == expected["real"], name


def test_real_matrices_read_as_in_scipy(shared):
    paths = sorted((shared / "matrices").rglob("*.mtx"))
    assert paths
    for path in paths:
        assert (read_matrix(path) != mmread(path, spmatrix=False)).nnz == 0, path.name
