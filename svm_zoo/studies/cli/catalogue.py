"""The list of named variants."""

import inspect
from itertools import groupby

from svm_zoo import zoo


def catalogue() -> str:
    """A line for each variant: its name, its docstring's first line and its citation."""
    variants = [function for _, function in inspect.getmembers(zoo, inspect.isfunction)]
    variants.sort(key=lambda function: (function.__module__, function.__code__.co_firstlineno))
    width = max(len(function.__name__) for function in variants)
    papers = (
        "\n".join(
            f"{f.__name__:<{width}}  {str(f.__doc__).splitlines()[0]} [{f.__globals__['CITATION']}]"
            for f in functions
        )
        for _, functions in groupby(variants, lambda function: function.__module__)
    )
    note = "Each is a function in svm_zoo.zoo. reverse=True reverses the order of the variables."
    return "\n\n".join([*papers, note])
