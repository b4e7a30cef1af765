"""What the desktop does with a finished run: its message, its buttons and its layers."""
