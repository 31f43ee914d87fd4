"""Lists the public names, signatures and flags. Run it to rewrite api.txt after an addition."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import myokern
from myokern.cli._parser import build_parser

SNAPSHOT = Path(__file__).with_name("api.txt")
HEADER = Path(__file__).parents[1] / "csrc" / "capi" / "myokern.h"


def public_objects(skip=()):
    """Each public function, class, method and constant by its full name, but for some modules."""
    found = pkgutil.walk_packages(myokern.__path__, "myokern.")
    for module_name in ["myokern", *(m.name for m in found if "._" not in m.name)]:
        if {*module_name.split(".")} & {*skip}:
            continue
        module = importlib.import_module(module_name)
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module_name}.{name}", value
            if inspect.isclass(value):
                yield from _members(f"{module_name}.{name}", value)


def _members(prefix, cls):
    for base in cls.__mro__:
        for name, member in vars(base).items():
            member = getattr(member, "__func__", member)
            ours = base.__module__.startswith("myokern") and not name.startswith("_")
            # scikit-learn adds the set_*_request methods to each class.
            if ours and (inspect.isfunction(member) or isinstance(member, property)):
                yield f"{prefix}.{name}", member


def _parameters(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return re.sub(
        r" at 0x\w+", "", str(signature.replace(parameters=bare, return_annotation=signature.empty))
    )


def c_declarations():
    code = re.sub(r"/\*.*?\*/|//[^\n]*|^#[^\n]*", "", HEADER.read_text("utf-8"), flags=re.S | re.M)
    found = re.findall(r"typedef (?:struct|enum) \w* ?\{.*?\} \w+;|MK_API [^;]*;", code, re.S)
    return [" ".join(item.split()).replace("( ", "(") for item in found]


def command_line():
    commands = next(action.choices for action in build_parser()._actions if action.choices)
    for command, parser in commands.items():
        yield f"myokern {command} {' '.join(sorted(parser._option_string_actions))}"


def surface():
    lines = {*c_declarations(), *command_line()}
    lines.update(f"feature {name}" for name in (*myokern.features.NAMES, *myokern.features.SETS))
    for name, value in public_objects():
        is_error = inspect.isclass(value) and issubclass(value, BaseException)
        lines.add(name + _parameters(value) if callable(value) and not is_error else name)
        if dataclasses.is_dataclass(value):
            lines.update(f"{name}.{field.name}" for field in dataclasses.fields(value))
    return sorted(line for line in lines if "._" not in line.partition("(")[0])


if __name__ == "__main__":
    SNAPSHOT.write_text("".join(f"{line}\n" for line in surface()), "utf-8")
