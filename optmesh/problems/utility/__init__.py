"""The utility problem: fair rates for flows, with the schedule and powers that carry them."""
