"""The public surface of the running release, by part, as one line for each thing offered."""

import asyncio
import dataclasses
import importlib
import inspect
import pkgutil
import tempfile
import typing
from pathlib import Path

import click
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto
from prometheus_client.parser import text_string_to_metric_families

from cuckoopt import benchmarks, cli, engines, v1
from cuckoopt.client import AsyncClient, Client, Comparison, InvalidInput
from tests.compatibility.cases import PLANE
from tests.servers import Server, http_get, wait_until

PACKAGES = ("benchmarks", "cli", "client", "engines", "server")
# Users construct these. They only receive the other classes.
CONSTRUCTED = {
    *("Client", "AsyncClient", "Continuous", "Integer", "Categorical"),
    *("Comparison", "Contender", "Reproduction"),
}
SPECIAL_METHODS = {
    *("__call__", "__len__", "__getitem__", "__iter__", "__aiter__"),
    *("__enter__", "__exit__", "__aenter__", "__aexit__"),
}
# No signature shows these options of `engines.minimize`, so they are tried.
FORWARDED = {
    "seed": 1,
    "kinds": ["continuous", "integer"],
    "x0": [1, 2],
    "parallelism": 2,
    "noisy": True,
    "population": 5,
}


def record():
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder, "store.db"), "--campaign-workers", 1)
        with server, Client(server.address) as client:
            parts = {
                "exports": _exports(),
                "objects": _objects(client, server.address),
                "catalogue": _catalogue(client),
                "command": _command("cuckoopt", cli.main),
                "protocol": _protocol(),
                "metrics": _metrics(client, server),
            }
            return {part: sorted(set(lines)) for part, lines in parts.items()}


def _exports():
    for package in PACKAGES:
        module = importlib.import_module(f"cuckoopt.{package}")
        for name in module.__all__:
            thing, path = getattr(module, name), f"{package}.{name}"
            yield path
            if inspect.isclass(thing):
                yield from _class(path, thing)
            if name in CONSTRUCTED or inspect.isfunction(thing):
                yield from _arguments(path, thing)
    for name, value in FORWARDED.items():
        try:
            engines.minimize(sum, PLANE, algorithm="cs", max_evaluations=10, **{name: value})
        except (InvalidInput, TypeError):
            continue
        yield f"engines.minimize takes {name}="


def _class(path, cls):
    if issubclass(cls, Exception):
        yield from (f"{path} is a {base.__name__}" for base in cls.__mro__[1:-1])
        return
    if dataclasses.is_dataclass(cls):
        names = [each.name for each in dataclasses.fields(cls)]
        yield from (f"{path}.{name}" for name in names if name[0] != "_")
    yield from _members(path, cls)


def _members(path, thing):
    for name in dir(thing):
        if name in SPECIAL_METHODS:
            yield f"{path}.{name}"
        elif name[0] != "_":
            yield f"{path}.{name}"
            if inspect.isroutine(member := getattr(thing, name)):
                yield from _arguments(f"{path}.{name}", member)


def _arguments(path, function):
    """The names and places of the arguments, and which are required: a new one breaks callers."""
    listed = inspect.signature(function).parameters.values()
    listed = [each for each in listed if each.name != "self"]
    named = [each for each in listed if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    yield f"{path} requires ({', '.join(e.name for e in named if e.default is e.empty)})"
    for place, each in enumerate(listed, 1):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{path} takes {each.name} in place {place}"
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{path} takes {each.name}="
        if each.kind == each.VAR_KEYWORD and typing.get_origin(each.annotation) is typing.Unpack:
            (options,) = typing.get_args(each.annotation)
            yield from (f"{path} takes {name}=" for name in options.__annotations__)


def _objects(client, address):
    """What only an instance shows: attributes, the keys of results and the history's columns."""

    async def asynchronous():
        async with AsyncClient(address) as other:
            joined = await other.session("surface")
            return {"AsyncClient": other, "AsyncSession": joined, "AsyncCampaigns": other.campaigns}

    session = client.create_session(PLANE, session_id="surface", algorithm="cs", max_evaluations=9)
    keyed = {
        "Session.run()": session.run(sum),
        "Session.history()": session.history(),
        "engines.minimize()": engines.minimize(sum, PLANE, algorithm="cs", max_evaluations=9),
    }
    for path, result in keyed.items():
        yield from (f"{path} has the key {key}" for key in result)
    instances = {"Client": client, "Session": session, "Campaigns": client.campaigns}
    for path, instance in (instances | asyncio.run(asynchronous())).items():
        yield from _members(path, instance)
    shared = {"name", "bounds", "optimum"}, {"evaluations", "environment", "budget"}
    problems = benchmarks.problem("classic", "sphere", 2), benchmarks.problem("mpb")
    for problem, names in zip(problems, shared, strict=True):
        yield from (f"a problem has {name}" for name in names if hasattr(problem, name))


def _catalogue(client):
    def settings(path, params):
        for param in params:
            yield f"{path} takes {param.name}="
            yield from (f"{path} takes {param.name}={choice}" for choice in param.choices)

    yield from (f"engines.names() has {name}" for name in engines.names())
    yield from (f"benchmarks.suites() has {name}" for name in benchmarks.suites())
    for algorithm in client.algorithms():
        yield f"algorithm {algorithm.name}"
        yield from settings(f"algorithm {algorithm.name}", algorithm.params)
    for suite in client.campaigns.suites():
        yield from (f"suite {suite.name} has {function}" for function in suite.functions)
        yield from settings(f"suite {suite.name}", suite.settings)


def _command(path, command):
    yield path
    yield f"{path} requires ({', '.join(_required(command))})"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for place, each in enumerate(arguments, 1):
        yield f"{path} takes {'arguments from' if each.nargs < 0 else 'argument'} {place}"
    for option in [each for each in command.params if isinstance(each, click.Option)]:
        for flag in option.opts + option.secondary_opts:
            yield f"{path} {flag}{'' if option.is_flag else ' VALUE'}"
            yield from (f"{path} {flag} {each}" for each in getattr(option.type, "choices", ()))
            if option.multiple:
                yield f"{path} {flag} may be repeated"
        variables = [option.envvar] if isinstance(option.envvar, str) else option.envvar or []
        yield from (f"{path} reads ${variable}" for variable in variables)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _command(f"{path} {name}", command.get_command(context, name))


def _required(command):
    for each in command.params:
        if each.required:
            yield "an argument" if isinstance(each, click.Argument) else max(each.opts, key=len)


def _protocol():
    for module in pkgutil.iter_modules(v1.__path__):
        if module.name.endswith("_pb2"):
            descriptor = importlib.import_module(f"cuckoopt.v1.{module.name}").DESCRIPTOR
            file = FileDescriptorProto.FromString(descriptor.serialized_pb)
            yield from _types(f"{file.name}: {file.package}", file.message_type, file.enum_type)
            for service in file.service:
                for rpc in service.method:
                    request = "stream " * rpc.client_streaming + rpc.input_type
                    reply = "stream " * rpc.server_streaming + rpc.output_type
                    yield f"{file.name}: {service.name}.{rpc.name}({request}) returns {reply}"


def _types(path, messages, enums):
    for enum in enums:
        yield from (f"{path}.{enum.name}.{each.name} = {each.number}" for each in enum.value)
    for message in messages:
        inner = f"{path}.{message.name}"
        yield inner
        for field in message.field:
            kind = field.type_name or FieldDescriptorProto.Type.Name(field.type)
            kind += " repeated" * (field.label == field.LABEL_REPEATED)
            kind += " with presence" * field.HasField("oneof_index")
            yield f"{inner}.{field.name} = {field.number}, {kind}"
        yield from _types(inner, message.nested_type, message.enum_type)


def _metrics(client, server):
    """A session and a running campaign bring out the series that exist only with them."""
    client.minimize(sum, PLANE, algorithm="cs", max_evaluations=9)
    endless = Comparison("classic", ["cs"], functions=["rastrigin"], dimensions=[30], runs=1_000)
    client.campaigns.create(endless)
    wait_until(lambda: "\ncuckoopt_campaign_progress_ratio{" in http_get(server.metrics_url))
    for family in text_string_to_metric_families(http_get(server.metrics_url)):
        for sample in family.samples if family.name.startswith("cuckoopt_") else ():
            yield f"{sample.name}{{{', '.join(sorted(sample.labels))}}} of a {family.type}"
            for label in sample.labels.keys() & {"state", "result"}:
                yield f"{sample.name} has {label}={sample.labels[label]}"
