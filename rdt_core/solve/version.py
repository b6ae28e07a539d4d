"""Part of every cache key. Raise it with any change that can alter a result."""

SOLVER_VERSION = "1"
