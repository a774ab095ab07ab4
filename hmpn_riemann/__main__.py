"""`python -m hmpn_riemann` is the `hmpn` command."""

from .command import main

main()
