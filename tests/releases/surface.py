"""What a program can rely on, as plain data. tools/pin_release.py stores it for a release."""

import dataclasses
import inspect
import json
from contextlib import chdir
from typing import get_origin

import pandas as pd
import pyogrio
import rasterio
import typer

import noisemap
from noisemap import papers
from noisemap.assessment.standards import Standard, built_in
from noisemap.cli.main import build_app, main
from noisemap.inputs.schema import LAYERS, SERVICES
from noisemap.inputs.settings import Settings

# What docs/python.md promises of the objects that the functions return.
RETURNED = {
    "run": "raster contours difference receivers assessment exposure transform crs scenarios notes summary folder",
    "check": "method crs features cells extent_m notes seconds memory_mb results_mb scratch_mb",
    "design_barrier": "walls places meets area_m2 aim path notes",
    "explain": "level_db levels contributions paths main_paths",
    "section": "across_m elevation_m level_db ground_m",
}


def surface():
    layers = {**LAYERS, "services": SERVICES}
    return {
        "commands": dict(_commands(typer.main.get_command(build_app()), "noisemap")),
        "python": dict(_python()),
        "project": dict(_keys(Settings)),
        "standard": dict(_keys(Standard)),
        "standards": built_in(),
        "layers": {f"{name}.{field.name}": _field(field) for name, layer in layers.items() for field in layer.fields},
    }


def _commands(command, name):
    position = iter(range(99))
    found = {}
    for each in command.params:
        names = each.opts if each.param_type_name == "option" else [f"argument {next(position)}"]
        shape = {"required": each.required, "values": each.nargs, "repeats": each.multiple}
        found |= dict.fromkeys(names, shape | {"default": repr(each.default)})
    yield name, found
    for inner, sub in getattr(command, "commands", {}).items():
        yield from _commands(sub, f"{name} {inner}")


def _python():
    for module in (noisemap, papers):
        for name in module.__all__:
            value, prefix = getattr(module, name), f"{module.__name__}.{name}"
            built_by_users = module is papers or name in ("Note", "InputError") or inspect.isfunction(value)
            yield prefix, _parameters(value) if built_by_users else {}
            for member in _members(value) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                yield f"{prefix}.{member}", _parameters(method) if inspect.isfunction(method) else {}


def _members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return [name for name in dict.fromkeys([*fields, *vars(kind)]) if not name.startswith("_")]


def _parameters(function):
    return {
        name: {
            "required": each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL),
            "default": None if each.default is each.empty else repr(each.default),
            "position": index if each.kind is each.POSITIONAL_OR_KEYWORD else None,
        }
        for index, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def _keys(model, prefix=""):
    for name, field in model.model_fields.items():
        inner = [each for each in _within(field.annotation) if hasattr(each, "model_fields")]
        choices = sorted(each for each in _within(field.annotation) if isinstance(each, str))
        limits = [each for meta in (*field.metadata, *_within(field.annotation)) for each in _limits(meta)]
        default = None if inner or field.is_required() else repr(field.default)
        yield prefix + name, {"required": field.is_required(), "default": default, "choices": choices} | dict(limits)
        for each in inner:
            yield from _keys(each, f"{prefix}{name}.")
        if dict in map(get_origin, _within(field.annotation)):  # a table whose keys are choices, such as languages
            yield from (
                (f"{prefix}{name}.{key}", {"required": False, "default": None, "choices": []}) for key in choices
            )


def _within(annotation):
    parts = (*getattr(annotation, "__args__", ()), *getattr(annotation, "__metadata__", ()))
    return [annotation, *(each for part in parts for each in _within(part))]


def _limits(meta):
    for each in (meta, *getattr(meta, "metadata", ())):
        for bound, side in (("ge", "low"), ("gt", "low"), ("le", "high"), ("lt", "high")):
            if isinstance(getattr(each, bound, None), int | float):
                yield side, getattr(each, bound)


def _field(field):
    limits = {"low": field.limits[0], "high": field.limits[1]} if field.kind == "number" else {}
    return {"kind": field.kind, "unit": field.unit, "required": field.required, "choices": list(field.choices)} | limits


def run_commands(folder, commands):
    with chdir(folder):
        for command in commands:
            try:
                main(command.split())
            except SystemExit as stop:
                assert not stop.code, command


def contents(folder):
    """Return the tables, rasters and JSON of a folder by name. Any other file is None."""
    found = {}
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        name = path.relative_to(folder).as_posix()
        found[name] = None
        if path.suffix == ".gpkg":
            layers = pyogrio.list_layers(path)[:, 0]
            found |= {f"{name}:{layer}": pyogrio.read_dataframe(path, layer=layer) for layer in layers}
        elif path.suffix == ".csv":
            found[name] = pd.read_csv(path)
        elif path.suffix == ".json":
            found[name] = json.loads(path.read_bytes())
        elif path.suffix == ".tif":
            with rasterio.open(path) as raster:
                found[name] = {"values": raster.read(1), "bounds": list(raster.bounds), "tags": raster.tags()}
    return found
