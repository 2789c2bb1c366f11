"""Methods from other installed packages. `analysis.registry` asks for them when it needs them."""
