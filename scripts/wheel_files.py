"""Reads a wheel as a table of its files, and writes one from such a table."""

import base64
import csv
import hashlib
import io
import zipfile
from pathlib import Path


def read(wheel: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if not name.endswith("/")}


def dist_info(files: dict[str, bytes]) -> str:
    return next(name.removesuffix("/WHEEL") for name in files if name.endswith(".dist-info/WHEEL"))


def write(wheel: Path, files: dict[str, bytes]) -> None:
    """With a new RECORD."""
    record, listing = f"{dist_info(files)}/RECORD", io.StringIO()
    files = {name: data for name, data in files.items() if name != record}
    rows = [(name, f"sha256={_digest(data)}", str(len(data))) for name, data in files.items()]
    csv.writer(listing, lineterminator="\n").writerows([*rows, (record, "", "")])
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, data in (files | {record: listing.getvalue().encode()}).items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if ".so" in Path(name).suffixes else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
