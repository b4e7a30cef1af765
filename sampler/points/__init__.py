"""Point patterns: where events happen in a window."""
