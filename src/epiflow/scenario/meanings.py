"""What each key means: the docstring below its field.

They are read when asked for. Pydantic would read them all on import, which doubles its time.
"""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise

from pydantic import BaseModel


@cache
def _in_module(name: str) -> dict[str, dict[str, str]]:
    """By class and field."""
    tree = ast.parse(inspect.getsource(sys.modules[name]))
    return {
        block.name: {
            ast.unparse(field.target): inspect.cleandoc(str(below.value.value))
            for field, below in pairwise(block.body)
            if isinstance(field, ast.AnnAssign)
            and isinstance(below, ast.Expr)
            and isinstance(below.value, ast.Constant)
        }
        for block in tree.body
        if isinstance(block, ast.ClassDef)
    }


def meaning(block: type[BaseModel], key: str) -> str:
    """Of a key that the block declares or inherits; empty if it has no docstring."""
    field = next(name for name, own in block.model_fields.items() if key == (own.alias or name))
    home = next(each for each in block.__mro__ if field in inspect.get_annotations(each))
    return _in_module(home.__module__).get(home.__name__, {}).get(field, "")
