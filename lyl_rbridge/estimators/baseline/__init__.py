"""The effect of a treatment given at time zero: AIPW with IPCW, on each cause's time lost."""
