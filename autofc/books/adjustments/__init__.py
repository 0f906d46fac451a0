"""What people have decided beside the statistics, from a config, a sheet or a revision."""
