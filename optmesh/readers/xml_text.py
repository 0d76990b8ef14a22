"""XML without entities or namespaces, and within the limits."""

from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_NESTING, MAX_XML_TAGS
from optmesh.readers.document import too_deep


def parse_xml(text: str) -> Element:
    if text.count("<") > MAX_XML_TAGS:
        raise InputError(f"has more than the limit of {MAX_XML_TAGS:,} XML tags")
    parser = DefusedXMLParser(target=_Builder())
    try:
        parser.feed(text.lstrip())
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError("declares XML entities, which are refused: they can be endless") from None
    except ParseError as error:
        line, cause = error.position[0], str(error).partition(": line")[0]
        line += text.count("\n", 0, text.find("<"))
        raise InputError(f"line {line}: broken XML: {cause}") from None
    return root


class _Builder(TreeBuilder):
    _depth = 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise too_deep()
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])
