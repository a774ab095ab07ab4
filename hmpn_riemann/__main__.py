"""`python -m hmpn_riemann` is the `hmpn` command."""

from .cli.command import main

main()
