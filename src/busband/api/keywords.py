"""Decorators that change how a verb takes its keyword arguments."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import ParamSpec, TypeVar

from busband.data.errors import InputError
from busband.data.schema import unknown_key

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def suggests_keywords(verb: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Answer a misspelt keyword with the nearest right one, as for a misspelt key in a file."""
    known_keywords = list(signature(verb).parameters)

    @wraps(verb)
    def checked(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        for keyword in kwargs:
            if keyword not in known_keywords:
                raise InputError(f"{keyword}: {unknown_key(keyword, known_keywords)}")
        return verb(*args, **kwargs)

    return checked


def omitted_as_none(verb: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Pass None for each keyword that the caller leaves out, whatever default the signature shows.

    A value that the caller gives has to win over one that another keyword implies, even where it
    equals the default. For example, `retime=True` frees the splits unless `splits=False` is given.
    """
    keywords = [
        parameter.name
        for parameter in signature(verb).parameters.values()
        if parameter.kind is Parameter.KEYWORD_ONLY
    ]

    @wraps(verb)
    def with_nones(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        for keyword in keywords:
            kwargs.setdefault(keyword, None)
        return verb(*args, **kwargs)

    return with_nones
