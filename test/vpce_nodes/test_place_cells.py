from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import ROOT
from scipy.spatial.distance import cdist
from skimage import feature
from sklearn.cluster import KMeans
from views import lap, pictures

from ratnav.errors import InputError
from ratnav.images.poses import ImagePoses
from vpce_nodes import Encoder, VpceParameters, fit_encoder
from vpce_nodes.model import feature_table
from vpce_nodes.model.edges import edges
from vpce_nodes.model.features import multimodal
from vpce_nodes.model.gradients import hog
from vpce_nodes.model.place_cells import VisualPlaceCells
from vpce_nodes.parameters import ActivityParameters

IMAGES = lap()
FEATURES = np.array([edges(image) for image in IMAGES])


def fit(images, **cells):
    return fit_encoder(pictures(images), VpceParameters().updated({"cells": cells}))


def test_fields_are_narrowed_to_the_activity_that_is_asked_for():
    encoder = fit(IMAGES, count=30, active=0.1)
    activity = encoder.cells.activate(encoder.stream().extract(IMAGES))
    assert activity.mean() == pytest.approx(0.1, rel=0.2)


def test_the_cells_follow_equations_3_to_6():
    plain = {"cells": {"count": 8, "active": 0.0}, "features.colour": False}
    encoder = fit_encoder(pictures(IMAGES), VpceParameters().updated(plain))
    members = [FEATURES[encoder.labels == cell].astype(float) for cell in range(8)]
    centres = np.array([each.mean(axis=0) for each in members])
    widths = np.array([cdist(m, c[None]).max() for m, c in zip(members, centres, strict=True)])
    queries = np.array([edges(image) for image in lap(9, radius=1.7)])
    raw = np.exp(-cdist(queries, centres, "sqeuclidean") / (2 * widths**2))
    expected = (raw - raw.min(axis=1, keepdims=True)) / np.ptp(raw, axis=1, keepdims=True)
    np.testing.assert_allclose(encoder.cells.activate(queries), expected, atol=1e-4)
    np.testing.assert_array_equal(cdist(FEATURES, centres).argmin(axis=1), encoder.labels)
    inertia = ((FEATURES - centres[encoder.labels]) ** 2).sum()
    assert inertia < 1.1 * KMeans(8, n_init=3, random_state=0).fit(FEATURES).inertia_


@pytest.mark.parametrize(
    "image", [IMAGES[3], np.random.default_rng(0).integers(0, 256, (70, 44, 3))]
)
def test_hog_agrees_with_scikit_image(image):
    grey = image[..., 1].astype(np.uint8)
    expected = feature.hog(grey.astype(float), 9, (8, 8), (2, 2), feature_vector=False)
    np.testing.assert_allclose(hog(grey), expected, atol=1e-5)


def test_the_published_vector_has_the_authors_parts_and_its_thumbnail_dominates():
    a, b = (multimodal(image, published=True) for image in (IMAGES[0], IMAGES[20]))
    assert len(a) == 3780 + 512 + 3072
    assert np.linalg.norm((a - b)[-3072:]) > 0.999 * np.linalg.norm(a - b)
    flat = np.full((48, 64, 3), (255, 0, 40), np.uint8)
    assert np.flatnonzero(multimodal(flat, published=True)[:4292]).tolist() == [3780 + 7 * 64 + 1]
    assert all(np.isfinite(multimodal(flat * on)).all() for on in np.uint8([0, 1]))


@given(st.integers(0, 99), st.floats(0, 1), st.integers(0, 9), st.sampled_from([1e-3, 1, 1e6]))
def test_activity_is_in_range_and_as_sparse_as_asked(seed, threshold, winners, distance):
    rng = np.random.default_rng(seed)
    cells = VisualPlaceCells(rng.normal(size=(6, 4)), rng.uniform(0.1, 2, 6), np.arange(6))
    features = distance * rng.normal(size=(3, 4))
    dense = cells.activate(features)
    sparse = cells.activate(features, ActivityParameters(threshold, winners))
    assert (dense.min(axis=1) == 0).all() and (dense.max(axis=1) == 1).all()
    assert ((sparse == dense) | (sparse == 0)).all() and (sparse.max(axis=1) == 1).all()
    assert (sparse[sparse > 0] >= np.float32(threshold)).all()
    assert (sparse > 0).sum(axis=1).max() <= (winners or 6)


def test_a_cell_with_several_fields_fires_in_each():
    cells = fit(IMAGES, count=5, fields=3).cells
    assert np.bincount(cells.owners).tolist() == [3] * 5
    np.testing.assert_array_equal(cells.activate(cells.centres).argmax(axis=1), cells.owners)


@pytest.mark.parametrize(
    ("images", "asked", "formed"),
    [(IMAGES[::10], 100, 6), (IMAGES[::20] * 7, 10, 3), (IMAGES[:2], 1, 1), (IMAGES[::30], 2, 2)],
    ids=["more cells than images", "repeated images", "one cell", "two images"],
)
def test_small_and_repetitive_sets_give_working_cells(images, asked, formed):
    encoder = fit(images, count=asked)
    assert encoder.cells.count == formed
    for image, label in zip(images, encoder.labels, strict=True):
        encoding = encoder.stream().step(image)
        assert encoding.activity.argmax() == label and encoding.activity.max() > 0.5
        np.testing.assert_array_equal(images[encoding.match.reference], image)
        assert encoding.match.known
    assert np.isfinite(encoder.stream().step(0 * IMAGES[0]).activity).all()


@pytest.mark.parametrize(
    ("images", "cause"),
    [
        (IMAGES[:1] * 9, "all 9 images look the same"),
        ([0 * IMAGES[0]] * 3, "look the same"),
        (IMAGES[:1], "two or more"),
        ([image / 255 for image in IMAGES], "uint8"),
    ],
)
def test_sets_that_cannot_give_cells_are_refused(images, cause):
    with pytest.raises(InputError, match=cause):
        fit(images)


def test_features_that_spill_to_disk_give_the_same_model(monkeypatch):
    in_memory = fit(IMAGES, count=8)
    monkeypatch.setattr(feature_table, "_IN_MEMORY", 1000)
    monkeypatch.setattr(feature_table, "_BLOCK", 7)
    np.testing.assert_allclose(
        fit(IMAGES, count=8).cells.centres, in_memory.cells.centres, atol=1e-6
    )


def test_a_model_answers_the_same_when_stored_and_whatever_poses_it_holds(tmp_path):
    encoder = fit(IMAGES, count=8)
    placed = replace(encoder, places=ImagePoses(np.ones((60, 3)), "map"))
    loaded = Encoder.load(placed.save(tmp_path))
    ours, theirs = (each.stream().step(lap(1, 1.6)[0]) for each in (encoder, loaded))
    np.testing.assert_array_equal(ours.activity, theirs.activity)
    assert ours.match == theirs.match
    assert loaded.places.frame == "map"
    np.testing.assert_allclose(loaded.field_poses(), 1)


def stored_view(index):
    """Uses no random stream and no simulator, either of which may change."""
    rows, columns, channels = np.indices((48, 64, 3))
    phase = (columns + 6 * index) / (5 + channels) + rows * np.sin(index / 2) / 6
    return (127 + 127 * np.sin(phase) * np.cos(index / 3 + channels)).astype(np.uint8)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_model_gives_the_answer_it_gave_then(version):
    encoder = Encoder.load(ROOT / f"test/stored/vpce_{version}.npz")
    encoding = encoder.stream().step(stored_view(4.05))
    assert encoding.activity == pytest.approx([1.0, 0.114, 0.0], abs=0.02)
    assert (encoding.match.reference, encoding.match.known) == (4, True)
