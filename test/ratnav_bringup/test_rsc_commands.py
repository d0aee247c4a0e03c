import pytest
from command_line import metrics, ratnav
from samples import shuttle_recording, write_csv

from rsc_snn_node.experiments import reproduce, virtual_figures


@pytest.fixture(scope="module")
def tiny(files):
    (files / "tiny.yaml").write_text(
        "network: {learning_trials: 2, frozen_trials: 4}\n"
        "evolution: {children: 4, generations: 1}\n"
        "experiments: {shuffles: 3, repeats: 4}\n"
    )
    return "--params", files / "tiny.yaml"


@pytest.mark.long
def test_a_recording_is_evolved_on_scored_and_resumed(tiny, tmp_path):
    recording, out = write_csv(tmp_path / "rat.csv", shuttle_recording()), tmp_path / "out"
    said, found = ratnav("rsc", "evolve", recording, "--out", out, *tiny), metrics(out)
    assert found["trials"] == {"end 1 to 2": [4, 4], "end 2 to 1": [4, 4]}
    assert not found["synthetic"]
    for name in ("held_out_correlation", "shuffled_correlation"):
        assert f"{found[name]:.3f}" in said
    assert ("It beats the shuffled control" in said) == found["beats"]["shuffled"]
    assert "matches 3 units of rat.csv" in ratnav("info", out)
    assert "is of a recording" in ratnav("reproduce", "rsc", "--evolved", out, fails=True)
    ratnav("rsc", "evolve", recording, "--out", out, "--overwrite", "--generations", 2, *tiny)
    assert metrics(out)["best_fitness_by_generation"][0] == found["fitness"]
    assert "2 generations" in ratnav("info", out)


@pytest.mark.long
def test_the_demos_network_goes_through_every_experiment(tiny, tmp_path, monkeypatch):
    assert "targets are synthetic" in ratnav("demo", "rsc", "--out", tmp_path / "demo", *tiny)
    demo = metrics(tmp_path / "demo")
    assert demo["decoding_error"] < demo["decoding_chance"] / 3
    monkeypatch.setattr(reproduce, "_LESIONED_HZ", {(): 0, ("position",): 0})
    for module in (reproduce, virtual_figures):
        monkeypatch.setattr(module, "ANGLES", (0, 120, 240))
        monkeypatch.setattr(module, "SHIFTS", (0.0, 0.96))
    ratnav("reproduce", "rsc", "--evolved", tmp_path / "demo", "--out", tmp_path / "all", *tiny)
    found = metrics(tmp_path / "all")
    assert (found["fitness"], found["decoding_error"]) == pytest.approx(
        (demo["fitness"], demo["decoding_error"]), abs=1e-3
    )
    experiments = found["experiments"]
    assert sum(experiments["inputs"].values()) == pytest.approx(1)
    intact = experiments["lesions"]["intact"]["forced_fitness"]
    assert experiments["lesions"]["position"]["forced_fitness"] < intact
    for name in ("rotation", "rotation, fixed direction", "translation"):
        first, *others = experiments["moves"]["forced_fitness"][name]
        assert first == intact > max(others)
