"""What a producer needs: the client, file formats, the generator and views of a result."""

from maas_producer.client import Client, Ticket
from maas_producer.formats import read_network, read_request

__all__ = ["Client", "Ticket", "read_network", "read_request"]
