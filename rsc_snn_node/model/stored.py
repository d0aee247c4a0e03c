"""An evolved and trained network, with what it takes to read a position from it."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.files.storage import Format
from rsc_snn_node.model.genes import RANGES, Genes
from rsc_snn_node.model.inputs import InputTuning
from rsc_snn_node.model.network import Network, Wiring
from rsc_snn_node.model.sizes import NEURONS

RSC_MODEL = Format("retrosplenial network", 2, "rsc_model.npz")
_ARRAYS = ("weights", "paths", "templates", "units", "matches")


@dataclass(frozen=True)
class RscModel:
    """`paths` is (routes, places, 2), and `templates` is each neuron's rate there, as (neurons,
    routes, places). `matches` holds the neuron of each of the recording's `units`."""

    source: str
    synthetic: bool
    routes: tuple[str, ...]
    genes: Genes
    wiring: Wiring
    tuning: InputTuning
    weights: Array
    paths: Array
    templates: Array
    units: Array
    matches: Array

    def network(self) -> Network:
        """A copy of the network, at rest."""
        return Network(self.genes, self.wiring, self.weights)

    def save(self, path: str | Path) -> Path:
        """Write atomically, so that a failure leaves any older file whole.

        Args:
            path: A `.npz` file, or a folder, which gets `rsc_model.npz`.

        Returns:
            The file's path.
        """
        header = {"source": self.source, "synthetic": self.synthetic, "routes": self.routes}
        header |= {"genes": self.genes.named, "tuning": asdict(self.tuning)}
        wiring = {name: indices.astype(np.int16) for name, indices in vars(self.wiring).items()}
        return RSC_MODEL.write(path, header, wiring | {n: getattr(self, n) for n in _ARRAYS})

    @classmethod
    def load(cls, path: str | Path) -> "RscModel":
        """Read what `save` wrote, in this or any earlier release.

        Args:
            path: The file, or the folder that holds `rsc_model.npz`.

        Raises:
            InputError: The file is missing, damaged, of another kind, or from a later release.
        """
        with RSC_MODEL.read(path) as stored:
            header = stored.header
            arrays = stored.arrays
            tuning = header["tuning"]
            outline = tuple((float(x), float(y)) for x, y in tuning.get("outline", ()))
            model = cls(
                str(header["source"]),
                bool(header["synthetic"]),
                tuple(map(str, header["routes"])),
                Genes.from_values(np.array([header["genes"][name] for name in RANGES])),
                Wiring(arrays["sources"], arrays["neurons"]),
                InputTuning(**tuning | {"room": tuple(tuning["room"]), "outline": outline}),
                *(arrays[name] for name in _ARRAYS),
            )
            routes, places, _ = model.paths.shape
            shapes = model.templates.shape, model.paths.shape[2], len(model.routes)
            if shapes != ((NEURONS, routes, places), 2, routes) or not routes * places:
                raise ValueError("its routes do not fit its templates")
            model.network()
            return model
