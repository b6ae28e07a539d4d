"""Compiled inner loops. They take plain arrays, whose shapes their docstrings name."""
