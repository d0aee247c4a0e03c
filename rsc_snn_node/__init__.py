"""An evolved spiking network of retrosplenial cortex."""

from rsc_snn_node.model.live import Activity, LiveNetwork
from rsc_snn_node.model.stored import RscModel
from rsc_snn_node.parameters import RscParameters

__all__ = ["Activity", "LiveNetwork", "RscModel", "RscParameters"]
