"""Keeps pickles independent of the private module that a class is written in."""

import sys
from types import FunctionType

# Pickles of release 1.0.0 name these modules, whose contents have since moved.
_FORMER_MODULES = ("_catalogue", "_channel")


def publish(package_name: str) -> None:
    """Makes the package the home of its public names, which is where new pickles look for them.

    The package also answers to the former modules' names, which is where old pickles look.
    """
    package = sys.modules[package_name]
    for name in package.__all__:
        if isinstance(public := getattr(package, name), type | FunctionType):
            public.__module__ = package_name
    for name in _FORMER_MODULES:
        sys.modules[f"{package_name}.{name}"] = package
