"""The SeizureWeb application: settings, command line and Django apps."""
