"""The report's first screen: sections, their verdicts, and the key figures."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from epiflow.report.claims import VERDICTS, ShownClaim
from epiflow.report.parts import Part, Picture

_OTHERS = "Other experiments"
_MOST_KEY_FIGURES = 9
_KEY_FIGURES_IN_ALL = 6
"""Few sections share this many between them."""
_FEW_EXPERIMENTS = 2
"""So few need no key figures: their own begin on the first screen."""


class Tally(NamedTuple):
    """How some experiments came out."""

    failed: int
    """Experiments that did not finish."""
    verdicts: dict[str, int]
    """Claims by verdict, the worst first, without the verdicts that none has."""

    @property
    def claims(self) -> int:
        """How many there are."""
        return sum(self.verdicts.values())

    @property
    def worst(self) -> str:
        """A verdict for them all; nothing if they finished and claim nothing."""
        return "fails" if self.failed else next(iter(self.verdicts), "")


def tally(parts: list[Part]) -> Tally:
    """Count failures and verdicts."""
    counts = Counter(claim.verdict for part in parts for claim in part.claims)
    failed = sum(part.failure is not None for part in parts)
    return Tally(failed, {word: counts[word] for word in VERDICTS if counts[word]})


@dataclass(frozen=True)
class Section:
    """Experiments that stand together. In a study without sections, the only one has no name."""

    name: str
    anchor: str
    parts: list[Part]


def sections_of(parts: list[Part]) -> list[Section]:
    """In order of first appearance, and the experiments outside any at the end."""
    groups: dict[str, list[Part]] = {}
    for part in sorted(parts, key=lambda part: not part.entry.section):
        name = part.entry.section or (_OTHERS if groups.keys() - {""} else "")
        groups.setdefault(name, []).append(part)
    return [
        Section(name, f"section-{place}", own)
        for place, (name, own) in enumerate(groups.items(), 1)
    ]


class Doubt(NamedTuple):
    """A claim that was checked and does not hold."""

    claim: ShownClaim
    part: Part


def doubts(parts: list[Part]) -> list[Doubt]:
    """Those that fail, then those that are inconclusive."""
    every = [Doubt(claim, part) for part in parts for claim in part.claims]
    return [x for word in ("fails", "inconclusive") for x in every if x.claim.verdict == word]


class KeyFigure(NamedTuple):
    """A figure that stands for its experiment."""

    picture: Picture
    part: Part


def _candidates(section: Section) -> list[KeyFigure]:
    """Each experiment's first figure; last those too wide to be read when they are small."""
    firsts = [KeyFigure(part.figures[0], part) for part in section.parts if part.figures]
    return sorted(firsts, key=lambda each: each.picture.wide)


def key_figures(sections: list[Section]) -> list[KeyFigure]:
    """One from each section, or more if there are few sections."""
    if sum(len(section.parts) for section in sections) <= _FEW_EXPERIMENTS:
        return []
    each = max(1, _KEY_FIGURES_IN_ALL // len(sections))
    return [x for section in sections for x in _candidates(section)[:each]][:_MOST_KEY_FIGURES]
