"""XML, read safely, as a tree whose elements know their lines."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from protocol.errors import InputError, Place
from protocol.stored.text import Source

MAX_ELEMENTS = 2_000_000
MAX_TEXT = 1000
"""Characters after which an element's text is dropped: only ids and numbers are of use."""


@dataclass(slots=True)
class Element:
    """Names are without their namespaces."""

    tag: str
    attributes: dict[str, str]
    place: Place
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def below(self, *path: str) -> Iterator["Element"]:
        for child in self.children:
            if child.tag == path[0]:
                yield from child.below(*path[1:]) if path[1:] else [child]


def parse(source: Source, skipped: Collection[str], watch: Callable[[Element], None]) -> Element:
    """The root, without what the tags in `skipped` hold. `watch` sees each element open."""
    from xml.parsers.expat import ExpatError

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    document = source.content()
    lines_above = source.text.count("\n", 0, len(source.text) - len(document))
    # The expat parser within has defusedxml's guards, and it alone knows the line.
    expat: Any = DefusedXMLParser().parser
    top = Element("", {}, Place(source.name))
    path = [top]
    count = 0

    def start(tag: str, attributes: list[str]) -> None:
        nonlocal count
        place = path[-1].place
        if place.line != (line := expat.CurrentLineNumber + lines_above):
            place = Place(source.name, line)
        if (count := count + 1) > MAX_ELEMENTS:
            raise InputError(f"it has too many elements: the limit is {MAX_ELEMENTS:,}", place)
        if path[-1].tag in skipped:
            path.append(path[-1])
            return
        names = (name.rpartition("}")[2] for name in attributes[::2])
        named = dict(zip(names, attributes[1::2], strict=True)) if attributes else {}
        watch(element := Element(tag.rpartition("}")[2], named, place))
        path[-1].children.append(element)
        path.append(element)

    def characters(text: str) -> None:
        element = path[-1]
        if not (element.children or element.tag in skipped or element.text[MAX_TEXT:]):
            element.text += text if element.text else text.lstrip()

    expat.StartElementHandler, expat.CharacterDataHandler = start, characters
    expat.EndElementHandler = lambda _: path.pop()
    try:
        expat.Parse(document, True)
    except DefusedXmlException:
        raise InputError("XML that declares entities is not read", top.place) from None
    except (ExpatError, ParseError) as error:
        place = Place(source.name, expat.ErrorLineNumber + lines_above)
        raise InputError(
            "this is not valid XML", place, str(error).partition(": line")[0]
        ) from None
    return top.children[0]
