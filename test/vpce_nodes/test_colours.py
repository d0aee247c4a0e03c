import numpy as np
import pytest

from ratnav.images import Picture
from ratnav.images.poses import ImagePoses
from ratnav.simulation import SimulatorParameters, load_arena
from vpce_nodes import ExplorerParameters, VpceParameters, fit_encoder
from vpce_nodes.experiments import scores, survey
from vpce_nodes.model.colours import colours

CAMERA = SimulatorParameters().updated({"camera.width": 128, "camera.height": 96})
FEW = VpceParameters().updated({"cells.count": 100})


def fitted(images, parameters=FEW):
    return fit_encoder((Picture(i, str(i), image) for i, image in enumerate(images)), parameters)


def answers(encoder, images):
    stream = encoder.stream()
    return [stream.step(image).match for image in images]


def painted(count):
    """Scenes of red and yellow blocks."""
    rng = np.random.default_rng(0)
    blocks = rng.integers(60, 256, (count, 12, 16, 1)) * np.array([1, 0.3, 0.1])
    return list(blocks.astype(np.uint8).repeat(8, 1).repeat(8, 2))


def test_grey_has_no_colours_and_a_hue_has_its_share():
    assert not colours(np.full((48, 64, 3), 90, np.uint8)).any()
    image = np.full((48, 64, 3), 90, np.uint8)
    image[:12] = 0, 0, 255
    shares = (colours(image) / 2).reshape(6, 2, 12) ** 2
    assert shares[..., 8].sum() == pytest.approx(0.25) == shares.sum()


def test_the_same_shapes_in_other_colours_are_unknown_and_in_grey_are_known():
    scenes = painted(30)
    encoder = fitted(scenes)
    assert not any(m.known for m in answers(encoder, [s[..., ::-1].copy() for s in scenes]))
    by_night = answers(encoder, [s[..., :1].repeat(3, 2) // 2 for s in scenes])
    assert [m.reference for m in by_night if m.known] == list(range(30))


def test_twins_in_the_map_are_told_apart_by_colour():
    scenes = painted(20)
    both = scenes + [scene[..., ::-1].copy() for scene in scenes]
    found = answers(fitted(both), both[::-1])
    assert all(m.reference == 39 - row for row, m in enumerate(found) if m.known)
    assert sum(m.known for m in found) >= 20


@pytest.mark.long
@pytest.mark.parametrize("name", ["open_octagon", "walled_octagon"])
def test_the_octagons_sides_are_not_mistaken_for_each_other(name):
    arena = load_arena(name)
    first, second = (
        survey.walk(arena, ExplorerParameters(actions=moves), seed)
        for moves, seed in ((250, 7), (60, 8))
    )
    encoder = fitted(survey.views(arena, first, CAMERA))
    found = answers(encoder, survey.views(arena, second, CAMERA))
    truth = scores.by_pose(ImagePoses(second), ImagePoses(first))
    assert sum(match.known for match in found) >= 20
    assert scores.score(found, truth, len(first)).precision >= 0.98
