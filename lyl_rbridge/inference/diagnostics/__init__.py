"""The figures by which to judge a fit, and the warnings that follow from them."""
