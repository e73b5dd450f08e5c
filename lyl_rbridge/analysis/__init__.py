"""Whole analyses, from a table or a study file to a result. Start reading at `pipeline.py`."""
