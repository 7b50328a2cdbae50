"""Search with a cheap model, and sample with an exact one."""

from distinv.inference.multifidelity.method import Multifidelity

__all__ = ["Multifidelity"]
