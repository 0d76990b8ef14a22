"""The text that tells the user what an import found, left out and assumed."""

from collections.abc import Mapping, Sequence

from optmesh.base.errors import format_count, make_printable
from optmesh.base.text import format_table
from optmesh.network.model import Network
from optmesh.problems.instance import Instance
from optmesh.readers.cleaned_map import CleanedMap, Island
from optmesh.readers.import_kind import Assumption, InterfaceDraft, import_kind
from optmesh.readers.import_options import ImportOptions
from optmesh.readers.link_ends import Ends
from optmesh.readers.links import CABLE_MBPS, MapLink
from optmesh.readers.maps.findings import Findings
from optmesh.readers.plausibility import warn_of_low_rates
from optmesh.readers.radio_warnings import (
    collect_stated_widths,
    warn_of_contradictions,
    warn_of_overlaps,
)
from optmesh.readers.selection import Selection

_ISLANDS_IN_SUMMARY = 10  # The summary shows only this many of the largest islands.
_NAMES_PER_FINDING = 6  # A sentence of the findings lists at most this many words or attributes.


def summarise_import(
    cleaned: CleanedMap,
    selection: Selection,
    warnings: Sequence[str],
    assumptions: Sequence[Assumption],
) -> str:
    """Return the summary: the file, its islands, the findings, warnings and assumptions."""
    paragraphs = [_describe_file(cleaned), _format_largest_islands(cleaned, selection)]
    findings = cleaned.findings
    sections: dict[str, Sequence[str]] = {
        "The import left out:": findings.left_out_lines(),
        "The import noticed:": findings.noticed_lines(),
        'The import did not understand these words; --word "WORD=MEANING" explains one:': (
            findings.assumed_lines()
        ),
        'The import did not read these; --column "NAME=COLUMN" reads an attribute:': (
            findings.skipped_lines()
        ),
        "Warnings:": warnings,
    }
    paragraphs += [_format_list(heading, lines) for heading, lines in sections.items() if lines]
    heading = "These settings apply where the file gives no value, and the flags change them:"
    paragraphs.append(_format_list(heading, format_table(assumptions).split("\n")))
    return "\n\n".join(paragraphs)


def list_findings(cleaned: CleanedMap, warnings: Sequence[str]) -> list[str]:
    """Return the summary's warnings, lists and remarks as sentences, the most serious first."""
    sentences = []
    for warning in warnings:
        # A warning that begins with a count is a phrase, such as "2 links with a low rate".
        is_phrase = warning[0].isdigit()
        sentences.append(f"The import found {warning}" if is_phrase else warning)
    sentences += describe_findings(cleaned.findings)
    sentences += [make_printable(remark) for remark in cleaned.raw_map.remarks]
    return [_end_sentence(sentence) for sentence in sentences]


def describe_findings(findings: Findings) -> list[str]:
    """Return what was left out, not understood, noticed and not read, as sentences."""
    sentences = []
    for line in findings.left_out_lines():
        sentences.append(f"The import left out {line}")
    for line in findings.assumed_lines(_NAMES_PER_FINDING):
        sentences.append(f"The import did not understand the {line} (see --word)")
    for line in findings.noticed_lines():
        sentences.append(f"The import noticed {line}")
    for line in findings.skipped_lines(_NAMES_PER_FINDING):
        sentences.append(f"The import did not read these {line}")
    return [_end_sentence(sentence) for sentence in sentences]


def _end_sentence(sentence: str) -> str:
    return sentence if sentence.endswith(".") else f"{sentence}."


def format_islands(
    islands: Sequence[Island],
    chosen: Sequence[Island] = (),
    links: Mapping[Ends, MapLink] | None = None,
) -> str:
    """Return a table with a row for each island, in which the chosen islands are marked.

    Given the map's ``links``, it also counts the radio links and the cables among them.
    """
    chosen_numbers = {island.number for island in chosen}
    counted = ["island", "routers", "links", "gateways"]
    if links is not None:
        counted += ["radio links", "cables"]
    rows: list[list[object]] = [[*counted, "example router", ""]]
    for island in islands:
        example = island.nodes[0]
        by_medium = []
        if links is not None:
            cables = sum(links[ends].wired for ends in island.links)
            by_medium = [len(island.links) - cables, cables]
        rows.append(
            [
                island.number,
                len(island.nodes),
                len(island.links),
                island.gateway_count,
                *by_medium,
                example.name or example.id,
                "<- chosen" if island.number in chosen_numbers else "",
            ]
        )
    return format_table(rows, align=">" * len(counted))


def _describe_file(cleaned: CleanedMap) -> str:
    """Return the first paragraph: the format, and remarks on the file as a whole."""
    rows = [*(cleaned.raw_map.routers or ()), *cleaned.raw_map.links]
    subject = "The files were" if len({row.source for row in rows}) > 1 else "The file was"
    lines = [f"{subject} read as {cleaned.raw_map.format_name}."]
    lines += [make_printable(remark) for remark in cleaned.raw_map.remarks]
    if not cleaned.has_positions():
        lines.append(
            "It has no positions, so interference is measured in hops, and maps are schematic."
        )
    return "\n".join(lines)


def list_warnings(
    cleaned: CleanedMap, selection: Selection, instance: Instance, draft: InterfaceDraft | None
) -> list[str]:
    """Return the reasons to doubt the instance: its rates, its radios and its channels."""
    kind = import_kind(instance.problem.kind)
    network = instance.network
    warnings = warn_of_low_rates(network) + kind.find_warnings(instance)
    if draft is not None:
        warnings += draft.warn(selection)
    if kind.checks_radios:
        warnings += warn_of_contradictions(cleaned, selection, network)
    warnings += warn_of_overlaps(network.channels, collect_stated_widths(cleaned, selection))
    return [make_printable(warning) for warning in warnings]


def _format_largest_islands(cleaned: CleanedMap, selection: Selection) -> str:
    """Return the table of the largest islands and of the first chosen one, however small."""
    shown = [
        island
        for island in selection.all_islands
        if island.number <= _ISLANDS_IN_SUMMARY or island is selection.chosen_islands[0]
    ]
    table = format_islands(shown, selection.chosen_islands, cleaned.links)
    hidden = len(selection.all_islands) - len(shown)
    if hidden:
        table += f"\nThe map has {format_count(hidden, 'more island')}; --list shows them all."
    return table


def _format_list(heading: str, lines: Sequence[str]) -> str:
    return "\n".join([heading, *(f"  {line}" for line in lines)])


def list_assumptions(
    selection: Selection, instance: Instance, options: ImportOptions, draft: InterfaceDraft | None
) -> list[Assumption]:
    """Return the assumptions about the hardware, followed by the kind's about the problem."""
    if draft is None:
        hardware = _describe_hardware(instance.network, options)
    else:
        hardware = draft.describe(selection)
    return hardware + import_kind(options.kind).describe_problem(instance, options.problem)


def _describe_hardware(network: Network, options: ImportOptions) -> list[Assumption]:
    """Return the assumptions about a network whose radios can each take any channel."""
    channel_count = format_count(len(network.channels), "channel")
    channel_labels = ", ".join(str(channel) for channel in network.channels)
    assumptions = [
        Assumption(
            flag="--radios",
            sentence=f"Each router has {format_count(options.default_radios, 'radio')}.",
        ),
        Assumption(
            flag="--channels", sentence=f"The network has {channel_count}: {channel_labels}."
        ),
        _describe_rates(network, options),
    ]
    if any(link.wired for link in network.links or ()):
        assumptions.append(
            Assumption(flag="", sentence=f"A cable carries {CABLE_MBPS:g} Mb/s each way.")
        )
    return assumptions


def _describe_rates(network: Network, options: ImportOptions) -> Assumption:
    """Say where the rates of radio links come from: the radio model, or each link's quality."""
    if network.radio is not None:
        settings = network.radio.model_dump(exclude={"rates"}, exclude_none=True)
        assignments = ", ".join(f"{key}={value:g}" for key, value in settings.items())
        return Assumption(flag="--radio", sentence=f"The radios have {assignments}.")
    sentence = (
        f"A perfect link carries {options.rate_mbps:g} Mb/s; others are scaled by their quality."
    )
    return Assumption(flag="--rate", sentence=sentence)
