"""The parts of a zipped workbook."""

import posixpath
from collections.abc import Iterator
from zipfile import ZipFile

from valuation.core.errors import InputError
from valuation.files.xml import parse_xml


def worksheet_parts(archive: ZipFile, workbook: str, name: str) -> dict[str | None, str]:
    """The id of each link to a worksheet → the part that holds it."""
    return {
        link.get("Id"): posixpath.normpath(posixpath.join("xl", link.get("Target", ""))).lstrip("/")
        for link in parse_xml(archive.read(f"xl/_rels/{workbook}.rels"), name)
        if link.get("Type", "").endswith("/worksheet")
    }


def xml_blocks(archive: ZipFile, part: str, name: str) -> Iterator[bytes]:
    tail = b""
    with archive.open(part) as file:
        while block := file.read(1 << 20):
            if b"<!ENTITY" in (joined := tail + block) or b"<!DOCTYPE" in joined:
                raise InputError(f"{name} declares XML entities, which are not allowed. Save it again from Excel.")
            tail = block[-10:]
            yield block
