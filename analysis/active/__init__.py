"""Active learning: which windows an expert should label next."""
