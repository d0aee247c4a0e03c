"""Follows an XML launch file as `ros2 launch` would, with its ratnav nodes in this process."""

import importlib
import re
import shlex
from xml.etree import ElementTree

import yaml
from samples import ROOT

from ratnav.ros.node import RatnavNode
from ratnav_bringup.executables import NODES


def node_class(executable):
    module = importlib.import_module(NODES[executable])
    assert callable(module.main)
    own = [v for v in vars(module).values() if getattr(v, "__module__", "") == module.__name__]
    (found,) = (v for v in own if isinstance(v, type) and issubclass(v, RatnavNode))
    return found


def expand(text, variables):
    def substitute(match):
        name, *words = shlex.split(match[1])
        if name in ("equals", "not-equals"):
            return str((words[0] == words[1]) == (name == "equals")).lower()
        return variables[words[0]] if name == "var" else {"find-pkg-share": str(ROOT)}[name]

    while "$(" in text:
        text = re.sub(r"\$\(([^()]*)\)", substitute, text)
    return text


def flat(tree, prefix=""):
    for key, value in tree.items():
        yield from (
            flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
        )


def create(ros, element, get, remaps, namespace):
    values, remaps = {}, ["--ros-args", *remaps]
    for param in element.iter("param"):
        if param.get("from"):
            with open(get(param, "from")) as file:
                values |= dict(flat(yaml.safe_load(file)["/**"]["ros__parameters"]))
        else:
            text = get(param, "value")
            values[param.get("name")] = text if param.get("type") == "str" else yaml.safe_load(text)
    for remap in element.iter("remap"):
        remaps += ["-r", f"{get(remap, 'from')}:={get(remap, 'to')}"]
    remaps += ["-r", f"__ns:={namespace}"]
    return ros.add(node_class(element.get("exec")), values, cli_args=remaps)


def follow(ros, parent, variables, nodes):
    def get(element, key, default=None):
        return expand(element.get(key, default), variables)

    for element in parent:
        if get(element, "if", "true") != "true" or get(element, "unless", "false") != "false":
            continue
        name = element.get("name")
        if element.tag == "let" or (element.tag == "arg" and "value" in element.attrib):
            variables[name] = get(element, "value")
        elif element.tag == "arg" and name not in variables:
            variables[name] = get(element, "default")
        elif element.tag == "push-ros-namespace" and get(element, "namespace"):
            variables["-n"] = f"{variables.get('-n', ros.namespace)}/{get(element, 'namespace')}"
        elif element.tag == "set_remap":
            rule = f"{get(element, 'from')}:={get(element, 'to')}"
            variables["-r"] = [*variables.get("-r", []), "-r", rule]
        elif element.tag == "group":
            follow(ros, element, dict(variables), nodes)
        elif element.tag == "include":
            included = ElementTree.parse(get(element, "file")).getroot()
            required = {a.get("name") for a in included.findall("arg") if a.get("default") is None}
            assert required <= {a.get("name") for a in element}, "these are not inherited"
            follow(ros, element, variables, nodes)
            follow(ros, included, variables, nodes)
        elif element.tag == "node" and element.get("pkg") == "ratnav":
            node = create(
                ros, element, get, variables.get("-r", []), variables.get("-n", ros.namespace)
            )
            nodes[node.get_name()] = node
    return nodes


def launch(ros, name, **given):
    """The nodes that a launch file starts, by name."""
    root = ElementTree.parse(ROOT / "launch" / name).getroot()
    assert given.keys() <= {element.get("name") for element in root.iter("arg")}
    return follow(ros, root, {key: str(value) for key, value in given.items()}, {})
