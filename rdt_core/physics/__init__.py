"""LinDist3Flow, the plan checker and the OpenDSS replay."""
