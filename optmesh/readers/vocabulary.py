"""The words that files use for the status and the type of routers and links, by their meanings.

The words are in lower case. Where an entry has several words, they are joined by underscores.
``phrases.py`` applies these lists, and ``docs/import.md`` describes the rules.
"""

ONLINE = "online"
OFFLINE = "offline"
RADIO = "radio"
CABLE = "cable"
TUNNEL = "tunnel"
OTHER_BAND = "other-band"
GATEWAY = "gateway"
DEMAND = "demand"  # Planning tools list the customers to be served among their sites.
NEGATION = "not"
CONJUNCTION = "and"
NEUTRAL = "neutral"


def _index_by_word(words_by_meaning: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in words_by_meaning.items() for word in words.split()}


# These words are clear enough to count even among unknown words, as in "Planned for Northside".
CLEAR_WORDS = _index_by_word(
    {
        ONLINE: "online active installed operational working running connected enabled deployed "
        "in_service in_use powered_on switched_on up_and_running aktiv in_betrieb activo operativo "
        "attivo actif",
        OFFLINE: "offline off_line inactive disabled deactivated disconnected unavailable "
        "unreachable decommissioned dismantled removed retired deleted uninstalled abandoned "
        "cancelled canceled rejected planned proposed potential prospective powered_off "
        "powered_down power_off switched_off turned_off shut_down shutdown out_of_service "
        "under_construction inaktiv geplant abgebaut abgeschaltet stillgelegt ausser_betrieb "
        "in_planung im_bau inactivo planificado proyectado inattivo inactif hors_service",
        RADIO: "wireless wifi wi_fi wlan",
        CABLE: "wired ethernet fiber fibre dtd dtdlink",
        TUNNEL: "vpn wireguard fastd l2tp vtun ipsec",
        OTHER_BAND: "mmwave wigig 802_11ad 802_11ay free_space_optical free_space_optics",
        NEGATION: "not non never no_longer to_be nicht formerly previously awaiting",
    }
)
# These words also occur in the names of places, such as "Cable Street". In a folder's name, they
# count only if the whole name is understood.
COMMON_WORDS = _index_by_word(
    {
        ONLINE: "up live alive ok existing built testing production",
        OFFLINE: "down off dead broken failed faulty dropped future planning pending requested "
        "suspended unused archived defekt",
        RADIO: "radio radios air rf wds adhoc ad_hoc ibss 802_11 802_11a 802_11b 802_11g 802_11n "
        "802_11ac 802_11ax 802_11s funk richtfunk",
        CABLE: "cable cables cabled eth lan copper utp kabel glasfaser fibra xlink optic optical",
        TUNNEL: "tunnel tunnels tun gre wg",
        OTHER_BAND: "laser fso lora lte",
        GATEWAY: "gateway gateways gw pop pops uplink uplinks",  # A POP is a point of presence.
        DEMAND: "demand",
        NEGATION: "no without",
        CONJUNCTION: "and or und",
        NEUTRAL: "link links line lines edge edges connection connections node nodes router "
        "routers site sites point points device devices location locations network mesh map layer "
        "folder untitled sheet all the yet ap client station sta relay repeater backbone backhaul "
        "ptp ptmp p2p point_to_point point_to_multipoint dn cn but knoten standorte verbindungen",
    }
)
# These words count only as a whole status. As a type, "building" is where a router is mounted.
STATUS_WORDS = _index_by_word(
    {
        ONLINE: "true yes on",
        OFFLINE: "false no building reserved draft",
    }
)
# Short forms that name a band. "wifi6" is left out, since it names a generation.
BAND_WORDS = _index_by_word(
    {
        "0.9": "wifi900 wifi_900",
        "2.4": "wifi24 wifi2 wifi2_4 2_4g 2g",
        "5": "wifi5 5g",
        "60": "wifi60 wifi_60 60g",
    }
)


def _collect(words: str) -> frozenset[str]:
    return frozenset(words.split())


# A negation reaches past these words, as in "not yet installed".
FILLERS = _collect(
    "yet currently presently now fully really actually ever be been being a an the any mehr"
)
# After an online word and among unknown ones, these are about something else, as in
# "Active, upgrade planned".
WEAK_OFFLINE_WORDS = _collect(
    "planned proposed potential prospective future planning pending requested geplant off down"
)
# Beside "gateway", these neutral words name the gateway itself. "Client" names something else.
ROUTER_NOUNS = _collect(
    "node nodes router routers site sites point points device devices location locations network "
    "mesh map layer folder all the knoten standorte"
)
LINK_NOUNS = _collect("link links line lines edge edges connection connections verbindungen")
# As a link's type, these neutral words are usual only for radios. "Backbone" may be any medium.
RADIO_ROLES = _collect(
    "ap client station sta repeater mesh ptp ptmp p2p point_to_point point_to_multipoint"
)
# These online words say that equipment is in place, which leaves open whether it runs.
INSTALLED_WORDS = frozenset(("installed", "built", "deployed", "existing"))
