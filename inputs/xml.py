"""XML from a user's file, as an ordinary ElementTree."""

import re
from xml.etree.ElementTree import Element

from .errors import InputError, PathLike

MAX_CHARACTERS = 16 * 2**20
# No reader needs a document's type, and its default attributes could multiply the size, so it is dropped unread.
_DOCTYPE = re.compile(r"(?i)<!DOCTYPE\s[^\[>]{0,1000}(\[(?:(?!<!ENTITY)[^\]]){0,100000}\]\s*)?>")


def has_tag(text: str, tag: str) -> bool:
    """Whether this is XML with such an element near its top."""
    head = text[:20_000].lstrip()
    return head.startswith("<") and bool(re.search(rf"(?i)<(\w{{1,20}}:)?{tag}[\s>/]", head))


def is_web_page(text: str) -> bool:
    return has_tag(text, "html") or has_tag(text, "!doctype html")


def parse_xml(text: str, path: PathLike) -> Element:
    """The root. Tags and attribute names are in lower case and have no namespace, and text is stripped."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, fromstring

    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the XML is larger than the limit of {MAX_CHARACTERS // 2**20} MiB", path, kind="too-large")
    body = _DOCTYPE.sub(lambda found: "\n" * found[0].count("\n"), text.lstrip(), count=1)
    try:
        root = fromstring(body, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are not allowed", path, kind="xml-entities") from None
    except ParseError as error:
        lines_above = text.count("\n") - body.count("\n")
        cause = f"the XML is cut or garbled ({str(error).partition(':')[0]})"
        raise InputError(cause, path, error.position[0] + lines_above, kind="damaged") from None
    for element in root.iter():
        element.tag = _plain(element.tag)
        element.attrib = {_plain(name): value for name, value in element.attrib.items()}
        element.text = (element.text or "").strip()
    return root


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()
