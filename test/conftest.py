import os
from pathlib import Path

import pytest
import yaml
from hypothesis import settings
from samples import QUICK, ROOT, ring_recording, write_csv
from views import lap, pictures

from brainslam_nodes import train_decoder
from brainslam_nodes.synthetic.session import write_session
from ratnav.readers import read_recording
from ratnav.ros.runner import Composition, isolate
from vpce_nodes import VpceParameters, fit_encoder

settings.register_profile("quick", max_examples=50, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
isolate()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "ros" in item.fixturenames:
            item.add_marker(pytest.mark.nodes)


@pytest.fixture(autouse=True)
def own_domain(monkeypatch):
    """/clock and /diagnostics have no namespace, so parallel workers need a ROS domain each."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    monkeypatch.setenv("ROS_DOMAIN_ID", str(215 + (os.getppid() + worker) % 18))


@pytest.fixture
def ros(request):
    """Real nodes, in a namespace that is this test's own."""
    with Composition(f"/test_{abs(hash(request.node.nodeid))}") as composition:
        yield composition


@pytest.fixture(scope="session")
def public_data():
    """Real recordings, which the project may not ship. See docs/contributing.md."""
    folder = Path(os.environ.get("RATNAV_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no public recordings; set RATNAV_DATA")
    return folder


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@pytest.fixture(scope="session")
def quick_yaml(files):
    path = files / "quick.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": QUICK.as_dict()}}))
    return path


@pytest.fixture(scope="session")
def ring_csv(files):
    return write_csv(files / "ring.csv", ring_recording())


@pytest.fixture(scope="session")
def ring_model(files):
    return train_decoder(ring_recording(), QUICK).save(files / "ring_model")


@pytest.fixture(scope="session")
def rat_nwb(files):
    return write_session(files / "rat.nwb", 150, seed=1)


@pytest.fixture(scope="session")
def rat_model(files, rat_nwb):
    return train_decoder(read_recording(rat_nwb), QUICK).save(files / "rat_model")


@pytest.fixture(scope="session")
def rsc_model():
    return ROOT / "test/stored/rsc_model_1.npz"


@pytest.fixture(scope="session")
def room_model(files):
    parameters = VpceParameters().updated({"cells.count": 12})
    return fit_encoder(pictures(lap()), parameters).save(files / "room_model")
