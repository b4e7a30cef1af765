"""From a result to a page."""
