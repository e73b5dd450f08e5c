"""Showing and storing a result. Everything here reads only its document."""
