"""Who viewed, exported, changed or erased what."""
