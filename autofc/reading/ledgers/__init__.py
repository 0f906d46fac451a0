"""Read accounting exports: ledgers, trial balances and charts of accounts."""
