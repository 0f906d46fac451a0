"""From the accounts of a ledger to its statements, for each member and for the whole."""
