"""The sentences of ``Imported.findings``, which a command prints in place of the summary."""

from tests.importing.deployment import to_deployment
from tests.importing.files import save


def test_a_clean_file_has_no_findings():
    links = save("from,to\na,b\n", "links.csv")
    assert to_deployment(links, gateways="a").findings == ()


def test_findings_are_sentences_with_the_most_serious_first():
    sites = "name,gateway,channel,status,owner\na,yes,13,,x\nb,,13,soso,y\nc,,,offline,\n"
    links = save("from,to\na,b\nb,typo\n", "links.csv")
    imported = to_deployment(save(sites, "sites.csv"), links=links, columns={"rat": "rate"})
    expected = [
        ("The import found 2 radios on a channel that is not among", "a (channel 13)"),
        ("The import left out 1 router", ": c"),
        ("The import left out 1 link", "typo"),
        ("The import did not understand the router status", "'soso' (1)"),
        ("The import did not read these router attributes", "owner (2)"),
        ("Nothing in the file matches", "'rat'"),
    ]
    for sentence, (start, example) in zip(imported.findings, expected, strict=True):
        assert sentence.startswith(start)
        assert example in sentence
        assert sentence.endswith(".")
    assert set(imported.findings).isdisjoint(imported.assumptions)
