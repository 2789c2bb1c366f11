"""Channel names, montages, filters and windows."""
