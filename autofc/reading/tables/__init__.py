"""Find a table's series, name them and read their figures."""
