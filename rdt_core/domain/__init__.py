"""Plain, frozen data: network, settings, study, damage, design and result."""
