"""Window, clip and event figures, their intervals, and the level of chance."""
