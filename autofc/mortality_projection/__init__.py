"""The `autofc mortality` command, which projects mortality rates and life expectancy."""
