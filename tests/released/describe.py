"""Describes names, settings and stored files as plain data.

A release's recorder and today's tests both use it, so it imports nothing from misrecall.
"""

import dataclasses
import hashlib
import inspect
import json
import pkgutil
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel

REQUIRED = "required"


def find(address):
    """The object at `module:name`. `module:function()` is the class that the function returns."""
    found = pkgutil.resolve_name(address.removesuffix("()"))
    return get_type_hints(found)["return"] if address.endswith("()") else found


def choices(annotation):
    """Every value of the `Literal`s in a type."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [value for part in get_args(annotation) for value in choices(part)]


def default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    if inspect.isfunction(value):
        return value.__name__
    # Settings may gain fields, and those that they have are described by themselves.
    return type(value).__name__ if isinstance(value, BaseModel) else repr(value)


def parameters(function):
    """By name, in order."""
    return {
        name: {
            "kind": parameter.kind.name,
            "default": default(parameter.default),
            "choices": choices(parameter.annotation),
        }
        for name, parameter in inspect.signature(function).parameters.items()
    }


def members(cls):
    """A class's public members: the parameters of each method, and None for an attribute."""
    names = {*dir(cls), *(name for base in cls.__mro__ for name in inspect.get_annotations(base))}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for library_class in (BaseModel, Exception):
        if issubclass(cls, library_class):
            names -= {*dir(library_class), *inspect.get_annotations(library_class)}
    found = {}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(cls, name, None)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        found[name] = parameters(member) if is_method else None
    return found


def name(address):
    """What code that uses a name can rely on."""
    found = find(address)
    if not inspect.isclass(found):
        return {"parameters": parameters(found)} if inspect.isfunction(found) else {}
    described = {"members": members(found)}
    if issubclass(found, Exception):
        described["bases"] = [base.__name__ for base in found.__mro__]
    elif inspect.isabstract(found):
        described["abstract"] = sorted(found.__abstractmethods__)
    elif not address.endswith("()"):
        described["parameters"] = parameters(found)
    return described


def options(app, command):
    """A command's options by flag, and its positional arguments by their names in capitals."""
    arguments = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
    return {
        flag: {
            "default": default(argument.field_info.default),
            "choices": choices(argument.hint),
            "switch": argument.is_flag(),
        }
        for argument in arguments
        if not argument.children
        for flag in argument.names
    }


def keys(model, prefix=""):
    """Every dotted key under a settings class, with its choices. A task's are under its kind."""
    found = {}
    for key, field in model.model_fields.items():
        found[prefix + key] = choices(field.annotation)
        for inner in _models(field.annotation):
            kind = f"[{inner.model_fields['kind'].default}]" if field.discriminator else ""
            found |= keys(inner, f"{prefix}{key}{kind}.")
    return found


def _models(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models(part)]


def contents(tree):
    """A checksum of each variable and attribute of a stored tree, by its path."""
    found = {}
    for node in tree.subtree:
        group = node.path.rstrip("/")
        for key, value in node.attrs.items():
            found[f"{group}/@{key}"] = _checksum(value)
        for key, variable in node.to_dataset(inherit=False).variables.items():
            found[f"{group}/{key}"] = f"({', '.join(variable.dims)}) {_checksum(variable.values)}"
            for attribute, value in variable.attrs.items():
                found[f"{group}/{key}@{attribute}"] = _checksum(value)
    del found["/@format_version"]  # a migration raises it
    return found


def _checksum(values):
    return hashlib.sha256(json.dumps(np.asarray(values).tolist()).encode()).hexdigest()[:10]
