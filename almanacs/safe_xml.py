"""XML without entities, of bounded size, and with the line of each element."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers.expat import ErrorString

from ..inputs import InputError

MAX_CHARACTERS = 16 * 2**20
MAX_NODES = 1_000_000
"""Elements and attributes together."""
MAX_DEPTH = 50


@dataclass
class Element:
    """Tags and attribute names are in lower case, without their namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def descendants(self) -> list["Element"]:
        return [each for child in self.children for each in (child, *child.descendants())]

    def find_all(self, tag: str) -> list["Element"]:
        return [each for each in (self, *self.descendants()) if each.tag == tag]


def has_tag(text: str, tag: str) -> bool:
    """Whether this is XML with such an element near its top."""
    head = text[:20_000].lstrip()
    return head.startswith("<") and bool(re.search(rf"(?i)<(\w{{1,20}}:)?{tag}[\s>/]", head))


def parse_xml(text: str, path: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the XML is larger than the limit of {MAX_CHARACTERS // 2**20} MiB", path)
    body = text.lstrip()
    builder = _Builder(path, text.count("\n", 0, len(text) - len(body)))
    # The SOF declares its elements in a DTD, so only entities are forbidden.
    parser: Any = DefusedXMLParser(target=builder)  # pyright: ignore[reportArgumentType]
    builder.expat = parser.parser
    try:
        parser.feed(body)
        return parser.close()
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are not allowed", path, builder.line) from None
    except ParseError as error:
        code, (line, _) = getattr(error, "code", 0), getattr(error, "position", (1, 0))
        raise InputError(f"the XML is cut or garbled ({ErrorString(code)})", path, line + builder.skipped) from None


class _Builder:
    def __init__(self, path: str, skipped: int) -> None:
        self.path, self.skipped, self.nodes, self.characters = path, skipped, 0, 0
        self.expat: Any = None
        self.open = [Element("", {}, 0)]

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber + self.skipped

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        # A DTD's default attributes are copied into every element, so they can multiply the size too.
        self.nodes += 1 + len(attributes)
        self.characters += sum(map(len, attributes.values()))
        if self.nodes > MAX_NODES or self.characters > MAX_CHARACTERS or len(self.open) > MAX_DEPTH:
            cause = f"the XML is past the limits of {MAX_NODES:,} nodes, {MAX_DEPTH} levels or its size"
            raise InputError(cause, self.path, self.line)
        element = Element(_plain(tag), {_plain(key): value for key, value in attributes.items()}, self.line)
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, _: str) -> None:
        element = self.open.pop()
        element.text = element.text.strip()

    def data(self, text: str) -> None:
        if len(self.open[-1].text) < 1000:
            self.open[-1].text += text

    def close(self) -> Element:
        return self.open[0].children[0]


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()
