"""The capacity problem: which channels, radios and gateways carry the most traffic."""
