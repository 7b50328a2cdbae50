"""A neural network that stands in for the simulator, one logging position at a time."""

from distinv.borehole.proxy.domain import Domain
from distinv.borehole.proxy.model import SHIPPED, Proxy

__all__ = ["SHIPPED", "Domain", "Proxy"]
