"""Say what a file is that a reader cannot take, so that the refusal names the real cause."""

import re

IMPORT = "import it with 'wifi-tracking convert FILE -o OUT.npz'"
_UNPACK = "unpack it first (only gzip is read as it is)"
_EXPORT = "save the sheet as CSV"
_RIGHT_FILE = "check the path"
MATLAB, MATLAB_HDF5, HDF5 = b"MATLAB 5", b"MATLAB 7.3", b"\x89HDF\r\n"
NPY, ZIP = b"\x93NUMPY", b"PK\x03\x04"
# How a file begins, what it then is, and what to do with it.
_SIGNATURES = (
    (re.escape(MATLAB_HDF5), "a MATLAB 7.3 file", f"if it holds CSI, {IMPORT}"),
    (MATLAB, "a MATLAB file", f"if it holds CSI, {IMPORT}"),
    (NPY, "a NumPy array", f"if it holds CSI, {IMPORT}"),
    (HDF5, "an HDF5 file", f"if it holds CSI, {IMPORT}"),
    (rb"\x80[\x04\x05]\x95|\x80[\x02\x03]c(numpy|pandas)", "a Python pickle", "save it as .npz"),
    (rb"PAR1", "a Parquet table", "save it as CSV"),
    (ZIP + rb".{26}(\[Content_Types\]\.xml|_rels/|docProps/|xl/)", "an Excel workbook", _EXPORT),
    (ZIP + rb".{26}mimetype", "an OpenDocument workbook", _EXPORT),
    (rb"\xd0\xcf\x11\xe0\xa1\xb1", "an Excel workbook", _EXPORT),
    (rb"\x1f\x8b\x08", "gzipped twice", "unpack it once"),
    (rb"\0{512,}\Z", "zero bytes, as a power cut or an unfinished copy leaves", "copy it again"),
    (rb"BZh\d1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ\0", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb".{257}ustar(\x0000|  \0)", "a tar archive", _UNPACK),
    (rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]", "a picture", _RIGHT_FILE),
    (rb"%PDF-", "a PDF document", _RIGHT_FILE),
    (rb"\x89MCAP0", "an MCAP bag", "give it, unpacked and named .mcap, where a bag is taken"),
    (rb"version https://git-lfs", "a Git LFS pointer", "get its content with 'git lfs pull'"),
    (rb"\s*<(!DOCTYPE|!doctype) html", "a web page", "download the raw file instead"),
)


def foreign_kind(head: bytes) -> str | None:
    """The end of a refusal, such as 'a picture; check the path', by a file's first bytes."""
    for pattern, kind, remedy in _SIGNATURES:
        if re.match(pattern, head, re.DOTALL):
            return f"{kind}; {remedy}"
    return None
