"""The models of each line that follows from no other, and their reconciliation."""
