"""Build financial statements from a ledger, for the group and for each company or other unit."""
