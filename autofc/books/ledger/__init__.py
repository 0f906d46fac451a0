"""Build statements from a ledger's accounts, for the group and each entity or other member."""
