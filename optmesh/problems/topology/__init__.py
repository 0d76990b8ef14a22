"""The topology problem: which channels and schedule survive failures and stay fast."""
