"""The checker of deployment plans, against a case worked out on paper and against brute force."""

import pytest

import optmesh
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import build_plan, current_outcome, outcome_of
from optmesh.problems.deployment.plan import DeploymentPlan, Purchase
from optmesh.problems.deployment.setup import read_setup
from tests.deployment import brute_force
from tests.deployment.paper_case import LINE, LINE_PLAN, radio, wireless
from tests.deployment.random_cases import SEEDS, random_instance, random_setups
from tests.support import DELETE, with_changes

NO_BACKUPS = {"problem.keep_backup_paths": False}
# The routers b and h move to a channel of their own.
SPLIT = {"channels.b.radio0": 6, "channels.h.radio0": 6}
FULL_SHARES = {"shares": {"a": 0.85, "b": 1, "c": 0.85}}
UPLINK_FOR_B = {"purchases.+": {"gateway": "b"}, "next_hops.b": DELETE, "shares.b": 1}
SPARE_RADIO = {"network.nodes.1.interfaces.+": {"id": "radio1", "band": "5", "price": 0}}
CABLE_FOR_SALE = {
    "network.links.+": {"source": "g", "target": "h", "wired": True, "rate_mbps": 10, "price": 40}
}


def check(instance_changes, plan_changes):
    instance = optmesh.Instance(**with_changes(LINE, instance_changes))
    return optmesh.check(instance, DeploymentPlan(**with_changes(LINE_PLAN, plan_changes)))


def on_all_radios(**keys):
    return {f"network.nodes.{index}.interfaces.0": radio(**keys) for index in range(4)}


def tuned(left, right):
    channels = {"g": left, "a": left, "b": right, "h": right}
    return {f"channels.{router}.radio0": channel for router, channel in channels.items()}


def test_the_objective_and_the_metrics():
    verdict = check({}, {})
    assert verdict.objective == pytest.approx((0.8 * 0.5 * 0.4) ** (1 / 3))
    assert verdict.metrics["throughput_mbps"] == pytest.approx(12 * 1.7)
    assert verdict.metrics["min_share"] == 0.4
    assert verdict.metrics["changes"] == 0


@pytest.mark.parametrize(
    ("instance_changes", "plan_changes", "objective"),
    [
        ({"problem.objective": "fair"}, {}, 0.4),
        # Router a wants 6 Mb/s and the others 12, so it has a fifth of the weight.
        ({"network.nodes.1.downlink_mbps": [0, 4]}, {}, 0.8**0.2 * 0.5**0.4 * 0.4**0.4),
        (NO_BACKUPS, SPLIT | FULL_SHARES, 0.85 ** (2 / 3)),
        # The two busy links are one hop apart, and the idle link between them sets no limit.
        ({"problem.interference": {"hops": 0}}, FULL_SHARES, 0.85 ** (2 / 3)),
        ({"problem.interference": {"range_m": 1000}}, FULL_SHARES, 0.85 ** (2 / 3)),
        # Channels 1 and 5 only touch.
        (
            NO_BACKUPS | on_all_radios(allowed_channels=[1, 5]),
            tuned(1, 5) | FULL_SHARES,
            0.85 ** (2 / 3),
        ),
        # Neither g's own demand nor that of b, which it does not serve, counts against its limit.
        ({"network.nodes.0.gateway_mbps": 14.4}, {}, 0.16 ** (1 / 3)),
        # The cable carries 0.8 Mb/s from c, and 4 Mb/s to it.
        (
            {"network.links.3.rate_mbps": 4, "network.links.3.reverse_rate_mbps": 0.8},
            {},
            0.16 ** (1 / 3),
        ),
        (
            {"network.nodes.2.gateway_price": 50, "problem.budget": 50},
            UPLINK_FOR_B,
            0.32 ** (1 / 3),
        ),
        ({"problem.uplink_mbps": [0, 0], "problem.downlink_mbps": [0, 0]}, {"shares": {}}, 1),
        # Router b is cut off at present, so it is promised no backup path, and neither is a.
        ({"network.nodes.2.interfaces.0.current_channel": 11}, SPLIT, 0.16 ** (1 / 3)),
    ],
)
def test_valid_plans(instance_changes, plan_changes, objective):
    verdict = check(instance_changes, plan_changes)
    assert verdict.violations == ()
    assert verdict.objective == pytest.approx(objective)


BROKEN_RULES = {
    "no channel": ({}, {"channels.b": {}}, "interface 'radio0' of router 'b' has no channel"),
    "unknown router": ({}, {"channels.z": {"radio0": 1}}, "the unknown router 'z'"),
    "unknown interface": ({}, {"channels.c": {"radio0": 1}}, "'c' has no interface 'radio0'"),
    "not a standard channel": ({}, {"channels.h.radio0": 3}, "3, which it is not allowed"),
    "another band": ({}, {"channels.h.radio0": 100}, "100, which it is not allowed"),
    "the current channel is not allowed": (
        {"network.nodes.3.interfaces.0.allowed_channels": [6]},
        {},
        "router 'h' has channel 1, which it is not allowed",
    ),
    "indoor only": (
        SPARE_RADIO,
        {"purchases.+": {"router": "a", "interface": "radio1"}, "channels.a.radio1": 36},
        "36, which it is not allowed",
    ),
    "radar detection": (
        SPARE_RADIO | {"problem.allow_dfs": False},
        {"purchases.+": {"router": "a", "interface": "radio1"}, "channels.a.radio1": 100},
        "100, which it is not allowed",
    ),
    "not bought": (SPARE_RADIO, {"channels.a.radio1": 100}, "has a channel, but is not bought"),
    "bought without a channel": (
        SPARE_RADIO,
        {"purchases.+": {"router": "a", "interface": "radio1"}},
        "interface 'radio1' of router 'a' has no channel",
    ),
    "a link without a price": ({}, {"purchases.+": {"link": 0}}, "does not offer"),
    "an unknown link": ({}, {"purchases.+": {"link": 4}}, "does not offer"),
    "an uplink without a price": ({}, {"purchases.+": {"gateway": "b"}}, "does not offer"),
    "bought twice": (CABLE_FOR_SALE, {"purchases": [{"link": 4}] * 2}, "is listed twice"),
    "budget": (
        CABLE_FOR_SALE | {"problem.budget": 39.99},
        {"purchases.+": {"link": 4}},
        "cost 40, above the budget of 39.99",
    ),
    "max_changes": (
        {"problem.max_changes": 3},
        tuned(6, 6),
        "the channel of 4 interfaces, above the limit of 3",
    ),
    "cut off": (NO_BACKUPS, {"channels.b.radio0": 6}, "router 'b' cannot reach a gateway"),
    "a cable that is not bought": (
        {"network.links.3.price": 0},
        {},
        "router 'c' cannot reach a gateway",
    ),
    "backup path": (
        {"network.nodes.1.gateway": True},
        SPLIT | {"shares.a": DELETE, "next_hops.a": DELETE},
        "the failure of router 'h' would cut off router 'b'",
    ),
    "not the least metric": (
        {"network.links.2.metric": 2.1},
        {"shares": dict.fromkeys("abc", 0.1)},
        "its path of least metric leads to 'a' over links[1]",
    ),
    "a tie goes to the first link": (
        {"network.links.2.metric": 2 - 1e-10},
        {"shares": dict.fromkeys("abc", 0.1)},
        "its path of least metric leads to 'a' over links[1]",
    ),
    "the wrong one of two links": (
        {"network.links.+": wireless("g", "a", 24)},
        {"next_hops.a.link": 4},
        "leads to 'g' over links[0]",
    ),
    "no next hop": ({}, {"next_hops.c": DELETE}, "router 'c' has no next hop"),
    "a gateway's next hop": ({}, {"next_hops.g": {"router": "a", "link": 0}}, "its own uplink"),
    "no share": ({}, {"shares.c": DELETE}, "router 'c' has no share"),
    "a share of 0": ({}, {"shares.c": 0}, "must be above 0 and at most 1"),
    "a share above 1": ({}, {"shares": {"a": 0.1, "b": 1.01, "c": 0.1}}, "at most 1"),
    "a gateway's share": ({}, {"shares.g": 1}, "is a gateway or has no demand"),
    "the share of a new gateway": (
        {"network.nodes.2.gateway_price": 0},
        UPLINK_FOR_B | {"shares.b": 0.5},
        "its share is 1 and not 0.5",
    ),
    "airtime": (
        NO_BACKUPS,
        SPLIT | {"shares.a": 1, "shares.c": 0.71},
        "need 0.855 of the airtime, above the limit of 0.85",
    ),
    "usable_airtime": (
        NO_BACKUPS | {"problem.usable_airtime": 0.5},
        SPLIT,
        "need 0.6 of the airtime, above the limit of 0.5",
    ),
    "the rate of the way back": (
        NO_BACKUPS | {"network.links.0.reverse_rate_mbps": 6},
        SPLIT,
        "need 0.9 of the airtime",  # 1.2 * (10 / 24 + 2 / 6)
    ),
    "busy at one end": (
        {"network.nodes.3.interfaces.0.busy": {"1": 0.2, "6": 0.9}},
        {},
        "links[2] ('b'–'h') on channel 1 need 0.85 of the airtime, above the limit of 0.68",
    ),
    "cable": ({"network.links.3.rate_mbps": 3.2}, {}, "carries 1.25 times its rate"),
    "gateway": ({"problem.gateway_mbps": 14}, {}, "'g' passes 14.4 Mb/s in total"),
    "gateway, up": ({"problem.gateway_mbps": {"up": 2, "down": 12}}, {}, "2.4 Mb/s uplink"),
    "gateway, down": (
        {"network.nodes.3.gateway_mbps": {"up": 1, "down": 4}},
        {},
        "'h' passes 5 Mb/s downlink",
    ),
}


@pytest.mark.parametrize("rule", BROKEN_RULES)
def test_a_plan_that_breaks_one_rule_gets_one_message(rule):
    instance_changes, plan_changes, message = BROKEN_RULES[rule]
    verdict = check(instance_changes, plan_changes)
    (violation,) = verdict.violations
    assert message in violation
    assert verdict.objective is None


WITHIN_50_M = {
    "problem.interference": {"range_m": 50},
    **{"network.nodes.1.x": 0, "network.nodes.1.y": 0},
    **{"network.nodes.2.x": 30, "network.nodes.2.y": 40},
}
FIVE_GHZ = {"band": "5", "current_channel": 36, "allowed_channels": [36, 40, 48, 52]}


@pytest.mark.parametrize(
    ("instance_changes", "channels", "in_conflict"),
    [
        ({"problem.interference": {"hops": 1}}, (1, 1), True),
        (WITHIN_50_M, (1, 1), True),
        (WITHIN_50_M | {"network.nodes.2.y": 40.1}, (1, 1), False),
        # The link a - b is dead, and still says that its routers hear each other.
        (on_all_radios(allowed_channels=[1, 4]), (1, 4), True),
        (on_all_radios(allowed_channels=[-2, -1], width_mhz=10), (-2, -1), True),
        (on_all_radios(allowed_channels=[-2, 0], width_mhz=10), (-2, 0), False),
        (on_all_radios(allowed_channels=[-2, -1], width_mhz=5), (-2, -1), False),
        (on_all_radios(**FIVE_GHZ), (36, 40), False),
        (on_all_radios(**FIVE_GHZ, width_mhz=40), (36, 40), True),
        (on_all_radios(**FIVE_GHZ, width_mhz=40), (40, 48), False),
        (on_all_radios(**FIVE_GHZ, width_mhz=80), (36, 48), True),
        (on_all_radios(**FIVE_GHZ, width_mhz=80), (48, 52), False),
        (on_all_radios(**FIVE_GHZ, width_mhz=160), (36, 52), True),
        # Each link has one end of 20 MHz.
        (
            on_all_radios(**FIVE_GHZ)
            | {f"network.nodes.{i}.interfaces.0.width_mhz": 80 for i in (0, 2)},
            (36, 40),
            False,
        ),
        # A cable does not carry interference.
        (
            {"network.links.1": {"source": "a", "target": "b", "wired": True, "rate_mbps": 9}},
            (1, 1),
            False,
        ),
    ],
)
def test_when_the_two_busy_links_conflict(instance_changes, channels, in_conflict):
    verdict = check(NO_BACKUPS | instance_changes, tuned(*channels) | FULL_SHARES)
    assert len(verdict.violations) == (2 if in_conflict else 0)
    assert all("need 1.35 of the airtime" in violation for violation in verdict.violations)


def test_the_best_shares_of_the_current_channels():
    outcome = current_outcome(data_of(optmesh.Instance(**LINE)))
    assert outcome.value == pytest.approx(1.7 / 3)
    assert brute_force.today(LINE) == pytest.approx(1.7 / 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_setups_agree_with_brute_force(seed):
    document = random_instance(seed)
    instance = optmesh.Instance(**document)
    data = data_of(instance)
    reference = brute_force.BruteForce(document)
    assert current_outcome(data).value == pytest.approx(brute_force.today(document), rel=1e-7)

    for channels, purchases in random_setups(document, count=8):
        setup = read_setup(data, channels, [Purchase(**purchase) for purchase in purchases])
        verdict = optmesh.check(instance, build_plan(data, outcome_of(data, setup)))
        expected = reference.evaluate(channels, purchases)
        assert verdict.objective == (expected and pytest.approx(expected, rel=1e-7))
