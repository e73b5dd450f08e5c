"""The names under which pickled shrunk models of releases up to 0.3.0 find their designs."""

from .winsorised import Scale, WinsorisedDesign

TamedDesign = WinsorisedDesign
__all__ = ["Scale", "TamedDesign"]
