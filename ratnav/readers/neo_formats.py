"""The readers that go through Neo, each of which has its own module."""

from ratnav.readers.neuralynx import read_neuralynx
from ratnav.readers.neuroscope import read_neuroscope
from ratnav.readers.open_ephys import read_open_ephys

__all__ = ["read_neuralynx", "read_neuroscope", "read_open_ephys"]
