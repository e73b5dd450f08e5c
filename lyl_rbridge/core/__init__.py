"""What every package shares: options, warnings, the shape of a result, and a few small tools."""
