"""Which points have run: the ledger answers those, and has each new one run once."""
