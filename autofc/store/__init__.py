"""Stored runs: their files, their older formats, and finding the one to compare with."""
