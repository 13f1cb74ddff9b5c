"""The one place that turns files into text, and text into files."""

import codecs
import os
import re
import secrets
import zipfile
import zlib
from pathlib import Path

UNDECODABLE = "\ufffd"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding\s*=\s*[\"']([\w.-]+)[\"']")


def read_text(path: Path, most_bytes: int) -> str:
    """The text of a file, or of the one file in a zip archive, whatever its name."""
    with path.open("rb") as file:
        zipped = file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
        _check_size(os.fstat(file.fileno()).st_size, most_bytes)
        file.seek(0)
        data = _unzipped(path, most_bytes) if zipped else file.read(most_bytes + 1)
    _check_size(len(data), most_bytes)
    return decode(data)


def _check_size(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise ValueError(f"it holds more than the limit of {most_bytes >> 20} MiB")


def _unzipped(path: Path, most_bytes: int) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                member
                for member in archive.infolist()
                if not member.is_dir() and not member.filename.startswith("__MACOSX/")
            ]
            if len(members) != 1:
                raise ValueError(f"the archive must hold one file, not {len(members)}")
            _check_size(members[0].file_size, most_bytes)
            if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # zipfile bounds the output of no other method.
                raise ValueError("the archive must be stored or deflated")
            with archive.open(members[0]) as member:
                return member.read(members[0].file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"the zip archive cannot be read ({error})") from None


def decode(data: bytes) -> str:
    """Bytes of an undeclared code page become UNDECODABLE: harmless in comments, not in names."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace").lstrip("\ufeff")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.match(data)
        encoding = declared[1].decode() if declared else "utf-8"
    try:
        return data.decode(encoding, "replace")
    except LookupError:
        raise ValueError(f"it declares the unknown encoding {encoding!r}") from None


def write_text(path: Path, text: str) -> None:
    """Zipped if the name ends in .zip. A failed write leaves any earlier file as it was."""
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(partial, "w") as archive:
                # With no date, the same game gives the same bytes.
                archive.writestr(zipfile.ZipInfo("game.xml"), text, zipfile.ZIP_DEFLATED)
        else:
            partial.write_bytes(text.encode())
        partial.replace(path)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
