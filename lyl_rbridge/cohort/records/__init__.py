"""Dated records, such as diagnoses and prescriptions, and what is derived from them."""
