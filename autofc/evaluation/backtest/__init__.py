"""Rolling-origin accuracy."""
