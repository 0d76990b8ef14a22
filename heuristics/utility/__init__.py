"""The heuristics of the utility problem: JGRP, and the plan in which one link sends at a time."""
