"""Where independent pieces of work run. Their results never depend on it."""
