"""The reader of what olsrd's plugin txtinfo prints: tables, each under a line "Table: Name"."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from optmesh.base.errors import InputError, quote_value
from optmesh.readers.interfaces import MapInterface
from optmesh.readers.maps.columns import LINK_COLUMNS
from optmesh.readers.maps.dump_text import split_lines
from optmesh.readers.maps.dumps import make_olsr_cost_cells
from optmesh.readers.maps.field_values import read_optional_number
from optmesh.readers.maps.formats import MapFile
from optmesh.readers.maps.olsr import OlsrDump, describe_interface, read_olsr
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, fields_except

T = TypeVar("T")

_TITLE_PREFIX = "table:"
_READ_TABLES = ("topology", "links", "mid", "hna", "interfaces")
# The start of a known table. A few lines, such as a shell's prompt, may stand before it.
_FIRST_TABLE = re.compile(
    r"\s*+(?:[^\r\n]++\s++){0,20}?Table:\s(Topology|Links|Neighbors|MID|HNA|Routes|Interfaces)\s",
    re.IGNORECASE,
)
# The headers that have spaces in them. Tabs do not survive copying from a terminal.
_LONG_HEADER = re.compile(r"(?i)(dest\.|last ?hop|local|remote) ip|\S+")
# For each table of links: the headers of the source and the target, in lower case and unspaced.
_END_HEADERS = {"topology": ("lasthopip", "dest.ip"), "links": ("localip", "remoteip")}
_ADDRESS = re.compile(r"\d+\.\d+\.\d+\.\d+|[\da-fA-F]*:[\da-fA-F:.]*")
# The validity time of an alias, which follows it after a colon or in a column of its own.
_VALIDITY_TIME = re.compile(r"(^|:)-?\d+\.\d{3}$")


class _Line(NamedTuple):
    number: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def address(self, word: str) -> str:
        """Return a word of this line, which must be an IP address."""
        if not _ADDRESS.fullmatch(word):
            raise self.error(f"{quote_value(word)} is not an IP address")
        return word


def is_txtinfo(text: str) -> bool:
    """Return whether a text starts with one of txtinfo's tables."""
    return _FIRST_TABLE.match(text) is not None


def read_txtinfo(files: Sequence[MapFile[str]]) -> RawMap:
    """Read the answers of txtinfo to ``/all``, or to requests for single tables."""
    return read_olsr(files, _parse_dump, "the output of OLSR's txtinfo")


def _parse_dump(text: str) -> OlsrDump:
    dump = OlsrDump()
    link_count = 0
    for title, lines in _split_tables(text):
        table = title.casefold()
        body = lines[1:]
        if not title:
            for line in lines:
                dump.findings.leave_out("line", "outside any table", f"line {line.number}")
        elif table not in _READ_TABLES:
            if body:
                dump.findings.skip("table", title, len(body))
        elif table in _END_HEADERS:
            link_count += len(body)
            check_map_size(links=link_count)
            rows = _read_links(table, lines[0], body) if lines else []
            if table == "links":
                dump.links = _extend(dump.links, rows)
            else:
                dump.topology = _extend(dump.topology, rows)
        elif table == "mid":
            pairs = [pair for line in body for pair in _read_aliases(line)]
            dump.aliases = _extend(dump.aliases, pairs)
        elif table == "hna":
            dump.networks = _extend(dump.networks, [_read_network(line) for line in body])
        else:
            dump.interfaces += map(_read_interface, body)
    return dump


def _extend(earlier: list[T] | None, entries: list[T]) -> list[T]:
    """Add entries to a table that a file may hold more than once."""
    if earlier is None:
        return entries
    earlier += entries
    return earlier


def _split_tables(text: str) -> Iterator[tuple[str, list[_Line]]]:
    """Yield each table's title and its lines, header first. Lines outside tables have no title."""
    title = ""
    lines: list[_Line] = []
    for number, line in enumerate(split_lines(text), start=1):
        content = line.replace("\N{NO-BREAK SPACE}", " ").strip()
        is_title = content.casefold().startswith(_TITLE_PREFIX)
        # The version, and the header of a further answer, end a table without starting one.
        if is_title or content.startswith(("Version:", "HTTP/")):
            yield title, lines
            title = content[len(_TITLE_PREFIX) :].strip() if is_title else ""
            lines = []
        if content and not is_title:
            lines.append(_Line(number, content))
    yield title, lines


def _read_links(table: str, header: _Line, body: Sequence[_Line]) -> list[Row]:
    """Read a table of links by its header, since versions differ in their columns."""
    names = [match[0] for match in _LONG_HEADER.finditer(header.text)]
    name_of = {name.casefold().replace(" ", ""): name for name in names}
    if not all(key in name_of for key in _END_HEADERS[table]):
        raise header.error(f"is not the header of olsrd's {table}: {quote_value(header.text)}")
    source, target = (name_of[key] for key in _END_HEADERS[table])
    cost = name_of.get("cost", name_of.get("etx", ""))
    interface = name_of.get("interface", "")

    rows = []
    for line in body:
        words = line.text.split()
        if len(words) != len(names):
            raise line.error(f"has {len(words)} values, but its table has {len(names)} columns")
        fields = dict(zip(names, words, strict=True))
        try:
            cells = make_olsr_cost_cells(read_optional_number(fields, cost))
            for key, header_key in (("quality", "lq"), ("reverse_quality", "nlq")):
                cells[key] = read_optional_number(fields, name_of.get(header_key, ""))
        except InputError as error:
            raise line.error(f"{error.place[0]} {error.cause}") from None
        read = (source, target, cost, interface, name_of.get("lq", ""), name_of.get("nlq", ""))
        row = LINK_COLUMNS.make_row(
            f"line {line.number}",
            fields_except(fields, *read),
            source=line.address(fields[source]),
            target=line.address(fields[target]),
            source_interface=fields.get(interface),
            **cells,
        )
        rows.append(row)
    return rows


def _read_aliases(line: _Line) -> list[tuple[str, str]]:
    """Read a main address and its aliases, which semicolons or tabs separate."""
    main, *others = re.split(r"[\s;]+", line.text)
    aliases = [_VALIDITY_TIME.sub("", word) for word in others]
    return [(line.address(main), line.address(alias)) for alias in aliases if alias]


def _read_network(line: _Line) -> tuple[str, str]:
    words = line.text.split()
    if len(words) < 2 or "/" not in words[0]:
        raise line.error(f"must hold an address range and a router, not {quote_value(line.text)}")
    return line.address(words[1]), words[0]


def _read_interface(line: _Line) -> MapInterface:
    """Read the columns Name, State, MTU, WLAN and Src-Adress. One that is down has only two."""
    words = line.text.split()
    match words:
        case [name, _state, _mtu, wlan, address, *_]:
            is_wireless = wlan.casefold() == "yes"
            return describe_interface(name, line.address(address), is_wireless)
    return describe_interface(words[0], address=None, is_wireless=None)
