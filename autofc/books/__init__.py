"""The lines of a batch as a set of accounts: what each is, and how they follow from one another."""
