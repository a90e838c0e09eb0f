"""Every type of network, and layers of them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from epiflow import limits
from epiflow.scenario.base import Block, KeyProblem, by_type, named
from epiflow.scenario.contacts import Contacts
from epiflow.scenario.degree_models import (
    ChungLu,
    Complete,
    Configuration,
    ErdosRenyi,
    Hub,
    PowerLaw,
    Regular,
    Star,
)
from epiflow.scenario.files import File
from epiflow.scenario.generated import SAMPLES, Made
from epiflow.scenario.network_block import Finder, Mark, NetworkBlock, Samples
from epiflow.scenario.objects import Dataset, InMemory
from epiflow.scenario.structured import (
    BarabasiAlbert,
    Households,
    Lattice,
    StochasticBlock,
    WattsStrogatz,
)
from epiflow.scenario.vocabulary import Vocabulary

_Generated = ErdosRenyi | Regular | PowerLaw | Configuration | ChungLu | Hub | Complete | Star
_Structured = WattsStrogatz | BarabasiAlbert | Lattice | StochasticBlock | Households
Layer = Annotated[_Generated | _Structured | Dataset | InMemory | File, Field(discriminator="type")]


def as_block(value: Any) -> Any:
    """A network object of some library as a block; anything else as it is."""
    plain = isinstance(value, Mapping | Block | str | int | float | list) or value is None
    return value if plain else InMemory(graph=value)


def _within(find: Finder, name: str, keys: tuple[str, ...], path: Path) -> Path:
    return find(("layers", name, *keys), path)


class Layers(NetworkBlock):
    """Several networks on the same nodes. An edge's layer is the name of its network."""

    module: ClassVar[str] = "epiflow.networks.composed"
    type: Literal["layers"] = "layers"
    layers: Annotated[dict[str, Layer], named(limits.LAYERS), Field(min_length=1)]
    """The networks, each under a name of your choice. Nodes are matched by label."""
    samples: Samples = SAMPLES
    """If a layer is random: how many graphs the runs share, or `fresh`."""

    @field_validator("layers", mode="before")
    @classmethod
    def _wrap_objects(cls, layers: Any) -> Any:
        if not isinstance(layers, Mapping):
            return layers
        return {name: as_block(layer) for name, layer in layers.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        directed = {"directions" in layer.marks for layer in self.layers.values()}
        if len(directed) > 1:
            raise KeyProblem("layers", "are directed only in part; make all directed, or none")
        for name, layer in self.layers.items():
            if "layers" in layer.marks:
                raise KeyProblem(f"layers.{name}", "has layers of its own; remove `layered`")
            if isinstance(layer, Made) and layer.samples not in (SAMPLES, self.samples):
                message = "is set for all layers at once; move it up, beside `type: layers`"
                raise KeyProblem(f"layers.{name}.samples", message)
        self._check_nodes()
        return self

    def _check_nodes(self) -> None:
        first: dict[str, tuple[str, Any]] = {}
        for name, layer in self.layers.items():
            facts: dict[str, Any] = {"number of nodes": layer.n_nodes} if layer.generated else {}
            if isinstance(layer, StochasticBlock):
                facts["groups"] = list(layer.sizes.items())
            for fact, value in facts.items():
                other, known = first.setdefault(fact, (name, value))
                if value != known:
                    message = f"differs from layer `{other}` in its {fact}; give all the same"
                    raise KeyProblem(f"layers.{name}", message)

    @property
    def generated(self) -> bool:
        return all(layer.generated for layer in self.layers.values())

    @property
    def completed(self) -> bool:
        made = any(layer.generated or layer.completed for layer in self.layers.values())
        return made and not self.generated

    @property
    def n_nodes(self) -> int:
        return next(iter(self.layers.values())).n_nodes

    def expected_edges(self) -> float:
        return sum(layer.expected_edges() for layer in self.layers.values())

    @property
    def draws(self) -> int | Literal["fresh"] | None:
        return self.samples if any(layer.draws for layer in self.layers.values()) else None

    @property
    def marks(self) -> frozenset[Mark]:
        return frozenset[Mark]({"layers"}).union(*(layer.marks for layer in self.layers.values()))

    @property
    def vocabulary(self) -> Vocabulary | None:
        if not self.generated:
            return None
        blocks = (x.vocabulary for x in self.layers.values() if isinstance(x, StochasticBlock))
        return replace(next(blocks, Vocabulary()), layers=tuple(self.layers))

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(file for layer in self.layers.values() for file in layer.files)

    @property
    def origin(self) -> str:
        return f"layers {', '.join(self.layers)}"

    def located(self, find: Finder) -> Self:
        layers = {
            name: layer.located(partial(_within, find, name)) for name, layer in self.layers.items()
        }
        return self.model_copy(update={"layers": layers})

    def law(self) -> dict[str, Any]:
        laws = [(name, layer.law()) for name, layer in self.layers.items()]
        return {"type": self.type, "layers": laws}


NetworkSpec = Annotated[
    _Generated | _Structured | Layers | Dataset | InMemory | File | Contacts,
    Field(discriminator="type"),
]

GRAPHS = tuple(name for name, block in by_type(NetworkSpec).items() if not block.timed)
"""The types of network that are graphs."""
