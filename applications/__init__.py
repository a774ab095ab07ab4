"""One script for each standard problem. `hmpn <name>` runs it."""
