"""From per-subject scores to tables, diagnostics, text, plots and files."""
