"""The utility problem: which fair rates, schedule and powers, under SINR."""
