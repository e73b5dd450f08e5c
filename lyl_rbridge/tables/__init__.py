"""From a file or a DataFrame to a `Table` of numbers, labels and times, whatever they stand for."""
