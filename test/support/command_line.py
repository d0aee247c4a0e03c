import json

from click.testing import CliRunner

from ratnav_bringup.commands.cli import main


def ratnav(*words, fails=False):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == fails, result.output
    return result.output


def metrics(folder):
    with open(f"{folder}/metrics.json") as file:
        return json.load(file)
