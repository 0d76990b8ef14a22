"""Generated capacity instances, on the grid of Lin, Hsieh and Huang.

The spacing and the rate are the paper's. The numbers of radios and channels, and the gateways in
the corners, are our choice.
"""

from optmesh.instances.generator_kind import GeneratorKind, draw_no_traffic

KIND = GeneratorKind(
    layout="grid",
    defaults={
        "routers": 16,
        "gateways": 2,
        "radios": 2,
        "channels": 3,
        "spacing_m": 200,
        "range_m": 250,
        "rate_mbps": 12,
    },
    draw_traffic=draw_no_traffic,
)
