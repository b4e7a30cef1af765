"""The dock in which a result is questioned. It loads, with the numerical libraries, when it is first opened."""
