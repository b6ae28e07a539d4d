"""Stored studies, the result cache, and background and cluster execution."""
