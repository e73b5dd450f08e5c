"""Data-generating models with known answers, and the study that uses them."""
