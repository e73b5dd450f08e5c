"""From a file or a DataFrame to a checked cohort. Input is mended or refused only here."""
