"""Telling a file's format from how it starts, so that one which is not read is refused by name."""

import re
from pathlib import Path

from distinv.common.errors import InputError

DLIS = "a DLIS file"
ZIP = "an Excel workbook or a zip archive"
XML = "an XML document"
LIS = "a LIS file"
JSON = "a JSON document"

_BINARY = {
    rb".{4,16}V1\.00RECORD": DLIS,
    rb"PK(\x03\x04|\x05\x06)": ZIP,
    rb"\xd0\xcf\x11\xe0": "an old Excel (.xls) or Word file, or a workbook with a password",
    rb"\x1f\x8b": "a gzip archive",
    rb"BZh\d1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb".{257}ustar[\x00 ]": "a tar archive",
    rb"%PDF": "a PDF document",
    rb"\{\\rtf": "a rich-text document",
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"GIF8[79]a": "a GIF image",
    rb"II\*\x00|MM\x00\*": "a TIFF image",
    rb"LASF": "a LiDAR point cloud",
    rb"PAR1(?![ -~\t\r\n]{4})": "a Parquet file",
    rb"ARROW1\x00": "an Arrow (Feather) file",
    rb"\x89HDF": "an HDF5 or netCDF-4 file",
    rb"CDF[\x01\x02\x05]": "a netCDF file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"SQLite format 3\x00": "an SQLite database",
    rb".{4}Standard (Jet|ACE) DB": "an Access database",
    rb"(\xc3[\x40\xf0]\xf1|C[ 0]1).{3197}.{0,60}\x00": "a SEG-Y file",
    # A reel, tape or file header, perhaps after a tape mark.
    rb"(\x00{8}.{4})?\x00[\x3e-\x8f].\x00[\x80\x82\x84]\x00": LIS,
}
_TEXT = {
    r"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html|table|head|body)\b": "an HTML page",
    r"<\?xml|<!|<[\w:]+( [^<>]*)?>\s*<": XML,
    r"\{\s*[\"}]|\[\s*[\[{]": JSON,
    r"version https://git-lfs": "a Git LFS pointer to a file that was never fetched",
}


class DamagedFile(InputError):
    """A file of a known format is broken, or not yet whole."""


def damaged(path: Path, name: str, cause: BaseException) -> DamagedFile:
    problem = " ".join(str(cause).split())[:200] or type(cause).__name__
    return DamagedFile(
        f"{path} is {name}, but damaged or cut off ({problem}). Copy or export it again."
    )


def binary_format(path: Path, start: bytes) -> str | None:
    """What a file is, if it starts like a binary format that has a name."""
    for signature, name in _BINARY.items():
        if re.match(signature, start, re.DOTALL):
            return name
    # Some writers leave out the label or the header that these should start with.
    is_binary = b"\x00" in start and not start.startswith((b"\xff\xfe", b"\xfe\xff"))
    return {".dlis": DLIS, ".lis": LIS}.get(path.suffix.lower()) if is_binary else None


def text_format(start: str) -> str | None:
    """What a text is, if it is not a table."""
    start = start[:4096].lstrip()
    return next((name for signature, name in _TEXT.items() if re.match(signature, start)), None)


def refusal(path: Path, name: str) -> InputError:
    advice = "Unpack it" if name.endswith("archive") else "Export it as one of those"
    return InputError(
        f"{path} is {name}, which distinv does not read. It reads LAS, DLIS, LIS, WITSML, the JSON "
        f"Well Log Format, Excel (.xlsx) and text tables such as CSV. {advice}."
    )
