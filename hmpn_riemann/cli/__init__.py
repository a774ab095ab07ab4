"""The `hmpn` command, its parser, and the options that applications share."""
