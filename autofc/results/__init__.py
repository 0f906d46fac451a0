"""The read-only results of a run, and the tables that are made from them."""
