"""Maps, charts and the report, as pure functions of results."""
