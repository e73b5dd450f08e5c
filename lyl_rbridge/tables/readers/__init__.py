"""Files and frames of every kind, as a `Table` of the wanted columns."""
