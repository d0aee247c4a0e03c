"""All that a program can have been written against, as sets of short strings."""

import inspect
from xml.etree import ElementTree

import click


def commands(group, words=()):
    """Each command, alone and with each of its flags."""
    for name, command in group.commands.items():
        line = " ".join((*words, name))
        yield line
        yield from (f"{line} {o}" for p in command.params for o in p.opts if o.startswith("-"))
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))


def launch_arguments(root):
    for path in sorted((root / "launch").glob("*.xml")):
        for argument in ElementTree.parse(path).getroot().findall("arg"):
            yield f"{path.name} {argument.get('name')}"


def topics(nodes, namespace):
    """With services, and the nodes' own parameters."""
    for node in nodes.values():
        ends = [(end.topic_name, end.msg_type) for end in (*node.publishers, *node.subscriptions)]
        ends += [(s.srv_name, s.srv_type) for s in node.services if "std_srvs" in str(s.srv_type)]
        for topic, kind in ends:
            yield f"{topic.removeprefix(f'{namespace}/')} {kind.__name__}"
        yield from (f"{node.get_name()}:{name}" for name in node.get_parameters_by_prefix(""))


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def offers(owner, name):
    """Whether a module or class has a name, which may be a field with no default."""
    return hasattr(owner, name) or name in getattr(owner, "__dataclass_fields__", ())
