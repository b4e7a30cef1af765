"""The one inference engine. docs/engine.md explains the method."""
