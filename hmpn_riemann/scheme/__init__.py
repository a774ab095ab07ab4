"""The ways to advance a state, and the ledger. They know arrays: no file, and no Clawpack."""
