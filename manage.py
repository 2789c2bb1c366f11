#!/usr/bin/env python
"""The `seizureweb` command, from a checkout."""

from seizureweb.cli import main

if __name__ == "__main__":
    main()
