"""The `epiflow` command. Each subcommand is imported only when it is used."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from epiflow import __version__
from epiflow.commands import examples
from epiflow.errors import InputError


def _cores(text: str) -> str:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError("give a whole number from 1, or `all`")
    return text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epiflow", description="Simulate epidemics on changing networks, beside theory."
    )
    parser.add_argument("--version", action="version", version=f"epiflow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=summary, epilog=epilog, allow_abbrev=False
        )

    init = command(
        "init", "write an example study into a folder", f"examples:\n{examples.listing()}"
    )
    init.formatter_class = argparse.RawDescriptionHelpFormatter
    init.add_argument(
        "folder", type=Path, nargs="?", default=Path(), metavar="DIR", help="default: this folder"
    )
    init.add_argument(
        "--example", default=examples.STARTER, metavar="NAME", help="default: %(default)s"
    )
    check = command("check", "validate a study, read its networks, and say what it needs")
    run = command(
        "run",
        "run a study; only what changed is computed",
        "Other options go to Snakemake, such as --dry-run, --profile slurm, or --forceall, "
        "which computes everything again.",
    )
    prune = command("prune", "delete the cache entries that none of the given studies uses")
    prune.add_argument("studies", type=Path, nargs="+", metavar="STUDY")
    prune.add_argument("--dry-run", "-n", action="store_true", help="only count them")
    for each in (check, run):
        each.add_argument("study", type=Path, metavar="STUDY")
        each.add_argument(
            "--cores", "-c", type=_cores, default="all", metavar="N", help="default: all"
        )
    for each in (check, run, prune):
        each.add_argument(
            "--out", type=Path, default=Path("results"), metavar="DIR", help="default: results"
        )
    command("schema", "print the JSON Schema of study files, for editors")
    return parser


def main(argv: list[str] | None = None) -> int:
    """Exit with 0 on success, 2 on bad input, 130 when interrupted, and otherwise 1."""
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.rest = [word for word in rest if word != "--"]
    try:
        status: int = import_module(f"epiflow.commands.{arguments.command}").main(arguments)
    except BrokenPipeError:
        return 1
    except (InputError, OSError, MemoryError) as error:
        from epiflow.pipeline.job import explain_failure

        print(explain_failure(error), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return status
