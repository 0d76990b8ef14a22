"""Parsing XML within the limits. Entities are refused, and namespaces are dropped."""

from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_NESTING, MAX_XML_TAGS
from optmesh.readers.limit_errors import nesting_error, xml_entities_error


def parse_xml(text: str) -> Element:
    """Parse XML, and return its root element."""
    if text.count("<") > MAX_XML_TAGS:
        raise InputError(f"has more than the limit of {MAX_XML_TAGS:,} XML tags")
    parser = DefusedXMLParser(target=_PlainTreeBuilder())
    try:
        parser.feed(text.lstrip())  # The parser accepts no white space before the declaration.
        root: Element = parser.close()
    except DefusedXmlException:
        raise xml_entities_error() from None
    except ParseError as error:
        stripped_lines = text.count("\n", 0, text.find("<"))
        line = stripped_lines + error.position[0]
        cause = str(error).partition(": line")[0]
        raise InputError(f"line {line}: broken XML: {cause}") from None
    return root


class _PlainTreeBuilder(TreeBuilder):
    """A tree builder that limits the depth, and shortens each ``{namespace}tag`` to ``tag``."""

    _depth = 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise nesting_error()
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])
