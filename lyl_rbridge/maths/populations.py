"""Over whom effects can be averaged."""

EVERYONE, TREATED, CONTROLS, OVERLAP = POPULATIONS = ("everyone", "treated", "control", "overlap")
