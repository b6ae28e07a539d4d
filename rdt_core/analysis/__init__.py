"""Sweeps, comparisons and stress tests."""
