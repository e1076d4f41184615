"""Aviation's units of length, in metres. Both are exact by definition."""

FOOT_M = 0.3048
NMI_M = 1852.0
