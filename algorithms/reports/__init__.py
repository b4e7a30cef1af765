"""The one report builder, and what each kind of analysis puts into it."""
