"""The XML parts of a workbook, streamed within the limits."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from scenarios import limits

_CHUNK = 1 << 20
_DEEPEST = 64
_TAGS_PER_CELL = 6  # text written in place takes three elements, each opened and closed


class Element(NamedTuple):
    """An XML element, with names freed of their prefixes. Its children have come before it."""

    parent: str
    name: str
    attributes: dict[str, str]
    text: str


class _Collector:
    """Handlers for expat that keep only the open elements, and those just closed."""

    def __init__(self) -> None:
        self.open: list[tuple[str, dict[str, str], list[str]]] = [("", {}, [])]
        self.closed: list[Element] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self.open) > _DEEPEST:
            raise ValueError("its XML is nested too deeply")
        self.open.append((name.rpartition(":")[2], attributes, []))

    def text(self, text: str) -> None:
        self.open[-1][2].append(text)

    def end(self, _: str) -> None:
        name, attributes, text = self.open.pop()
        self.closed.append(Element(self.open[-1][0], name, attributes, "".join(text)))

    def doctype(self, *_: object) -> None:
        raise ValueError("its XML declares a document type, which no spreadsheet writes")


class Archive:
    """A workbook's zip file. Every part that is read is charged to one allowance of bytes and tags.

    Parameters
    ----------
    data
        The file.
    """

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._names = {name.replace("\\", "/").lower(): name for name in self._zip.namelist()}
        self._bytes = self._tags = 0

    def _chunks(self, part: str) -> Iterator[bytes]:
        if part.lower() not in self._names:
            raise ValueError(f"it has no part {part[:80]}")
        member = self._zip.getinfo(self._names[part.lower()])
        # zipfile puts no bound on what its other methods unpack at once.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed in a way that no spreadsheet uses")
        with self._zip.open(member) as file:
            while chunk := file.read(_CHUNK):
                yield chunk

    def _charge(self, part: str) -> None:
        """Unpacking is a hundred times quicker than parsing, so a part is measured first."""
        for chunk in self._chunks(part):
            tags = chunk.count(b"<")
            self._bytes, self._tags = self._bytes + len(chunk), self._tags + tags
            if self._bytes > limits.WORKBOOK_BYTES:
                raise ValueError(f"it unpacks to over {limits.WORKBOOK_BYTES // 1_000_000} MB, the limit")
            if self._tags > _TAGS_PER_CELL * limits.WORKBOOK_CELLS:
                raise ValueError(f"it has over {limits.WORKBOOK_CELLS:,} cells, the limit, counting empty ones")
            if not tags and len(chunk) == _CHUNK:
                raise ValueError("one of its cells is over 1 MB long")

    def elements(self, part: str) -> Iterator[Element]:
        """The elements of one part, each as it closes."""
        self._charge(part)
        parser, collector = expat.ParserCreate(), _Collector()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = collector.text, collector.doctype
        for chunk in self._chunks(part):
            parser.Parse(chunk, False)
            yield from collector.closed
            collector.closed.clear()
        parser.Parse(b"", True)
        yield from collector.closed

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """The parts that one part refers to.

        Returns, for each identifier, the kind of part (such as "worksheet") and its path.
        """
        folder, name = posixpath.split(part)
        return {
            link.attributes["Id"]: (
                link.attributes["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attributes["Target"])).lstrip("/"),
            )
            for link in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if link.name == "Relationship"
        }
