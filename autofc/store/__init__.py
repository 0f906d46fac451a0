"""Save and load runs, including older formats, and find an earlier run to compare with."""
