"""The options of an analysis, and how a message names one."""
