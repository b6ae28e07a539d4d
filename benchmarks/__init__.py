"""Speed, memory and gap, measured. Run `python -m benchmarks`."""
