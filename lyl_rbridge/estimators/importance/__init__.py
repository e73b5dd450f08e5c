"""Each covariate's importance for the effect, by its best partially linear projection."""
