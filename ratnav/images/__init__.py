"""Camera images from files, videos, bags and messages, all as (height, width, 3) bytes of RGB."""

from ratnav.images.sources import ImageSource, Picture

__all__ = ["ImageSource", "Picture"]
