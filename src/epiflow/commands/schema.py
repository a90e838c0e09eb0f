"""`epiflow schema`."""

from argparse import Namespace

from epiflow.study.schema import schema_text


def main(_arguments: Namespace) -> int:
    """Print the JSON Schema."""
    print(schema_text(), end="")
    return 0
