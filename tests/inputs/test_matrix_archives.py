"""Compressed files, archives and NumPy's formats."""

import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest
from scipy import sparse

from almprec import read_matrix

TEXT = b"%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4\n"
OTHER = TEXT.replace(b"4\n", b"9\n")
MATRIX = np.array([[1.0, 3.0], [2.0, 4.0]])


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def tar(members):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        for name, contents in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(contents)
            archive.addfile(member, io.BytesIO(contents))
    return file.getvalue()


def tar_header(**fields):
    member = tarfile.TarInfo("a/a.mtx")
    for key, value in fields.items():
        setattr(member, key, value)
    return gzip.compress(member.tobuf(tarfile.GNU_FORMAT) + bytes(1024))


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return file.getvalue()


def npy_header(*shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(np.lib.format.write_array_header_1_0, header)


def npz(**changes):
    """A saved `csr_array`, with some of its arrays replaced."""
    parts = {"format": "csr", "shape": (1, 2), "data": [1.0], "indices": [1], "indptr": [0, 1]}
    parts |= changes
    return zipped(
        {f"{k}.npy": v if isinstance(v, bytes) else written(np.save, v) for k, v in parts.items()}
    )


@pytest.fixture
def read(tmp_path):
    def read(contents):
        path = tmp_path / "download"
        path.write_bytes(contents)
        return read_matrix(str(path))

    return read


FILES = {
    "gz": gzip.compress(TEXT),
    "bz2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "UTF-16 in gz": gzip.compress(TEXT.decode().encode("utf-16")),
    "SuiteSparse": tar({"a/a_b.mtx": OTHER, "a/a.mtx": TEXT, "a/README.txt": b"about"}),
    "tar, as a browser unpacks it": gzip.decompress(tar({"a/a.mtx": TEXT})),
    "tar with a long name": tar({"a" * 300 + ".MTX": TEXT}),
    "zip from macOS": zipped({"a.mtx": TEXT, "__MACOSX/._a.mtx": b"\0\5"}),
    "npy": written(np.save, MATRIX),
    "npy of integers": written(np.save, MATRIX.astype(">i2")),
    **{
        f"npz {layout}": written(sparse.save_npz, sparse.coo_array(MATRIX).asformat(layout))
        for layout in ("csr", "csc", "coo", "dia", "bsr")
    },
    "npz of a matrix class": written(sparse.save_npz, sparse.csr_matrix(MATRIX.astype(int))),
}


@pytest.mark.parametrize("contents", FILES.values(), ids=FILES)
def test_the_contents_decide_the_format(read, contents):
    A = read(contents)
    assert isinstance(A, sparse.csr_array) and A.dtype == float
    assert np.array_equal(A.toarray(), MATRIX)


def test_a_saved_vector_is_one_column(read):
    assert read(written(np.save, [1.0, 2.0])).toarray().tolist() == [[1], [2]]


@pytest.mark.parametrize("name", ["gz", "bz2", "xz", "SuiteSparse", "npy", "npz csr"])
def test_a_cut_off_file_is_refused_wherever_it_ends(read, name):
    for end in range(len(FILES[name]) - 1, -1, -5):
        with pytest.raises(ValueError, match="download: "):
            read(FILES[name][:end])


@pytest.mark.parametrize("name", ["gz", "bz2", "SuiteSparse", "zip from macOS", "npz csr"])
def test_a_changed_byte_never_changes_the_matrix(read, name):
    for place in range(0, len(FILES[name]), 3):
        contents = bytearray(FILES[name])
        contents[place] ^= 0x11
        try:
            assert np.array_equal(read(contents).toarray(), MATRIX)
        except ValueError as error:
            assert "download: " in str(error)


REFUSALS = {
    "no .mtx file": tar({"a/README": b"about"}),
    "holds no .mtx": tar_header(type=tarfile.SYMTYPE, linkname="../elsewhere.mtx"),
    "several matrices": tar({"a.mtx": TEXT, "b.mtx": OTHER}),
    "bytes, above the limit": tar_header(size=2**40),
    "file names, above the limit": tar_header(size=2**30, type=tarfile.GNUTYPE_LONGNAME),
    "rows or columns, above the limit": npz(shape=(10**12, 2)),
    "promises 8,000,000,000 bytes": npz(data=npy_header(10**9)),
    "promises 80,000,000,000 bytes": npy_header(10**5, 10**5),
    "indices": npz(indices=[7]),
    "complex": npz(data=[1j]),
    "NaN": npz(data=[np.nan]),
    "not written by scipy.sparse.save_npz": written(np.savez, M=MATRIX),
    "3-dimensional": written(np.save, np.ones((2, 2, 2))),
    "not numbers": written(np.save, [["1", "2"]]),
    "allow_pickle": written(np.save, np.array([[None]])),
}


@pytest.mark.parametrize(("cause", "contents"), REFUSALS.items(), ids=REFUSALS)
def test_a_refusal_names_the_cause_and_takes_no_memory(read, cause, contents):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"download: .*{cause}"):
            read(contents)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_too_many_members_are_refused(read):
    with pytest.raises(ValueError, match="10,001 files, above the limit"):
        read(zipped({str(k): b"" for k in range(10_001)}))


@pytest.mark.parametrize("pack", [tar, zipped])
def test_an_archive_writes_nothing(tmp_path, monkeypatch, pack):
    path = tmp_path / "inner" / "archive"
    path.parent.mkdir()
    path.write_bytes(pack({"../a.mtx": TEXT, str(tmp_path / "absolute.txt"): b"x"}))
    monkeypatch.chdir(path.parent)
    assert np.array_equal(read_matrix(path).toarray(), MATRIX)
    assert set(tmp_path.rglob("*")) == {path, path.parent}


def test_a_missing_file_is_not_called_damaged(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_matrix(tmp_path / "absent.mtx")
