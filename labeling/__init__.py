"""The labeling loop: a model asks experts about the windows that would teach it most."""
