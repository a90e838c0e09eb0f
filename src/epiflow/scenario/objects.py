"""Networks that networkx ships, or that are handed over as objects."""

from typing import Any, ClassVar, Literal

from epiflow.scenario.network_block import NetworkBlock


class Dataset(NetworkBlock):
    """A real network that networkx ships."""

    module: ClassVar[str] = "epiflow.networks.convert"
    type: Literal["dataset"] = "dataset"
    name: Literal["karate_club", "les_miserables", "florentine_families", "davis_southern_women"]
    """Which network."""

    @property
    def origin(self) -> str:
        return self.name


class InMemory(NetworkBlock):
    """A network object given to the library; study files cannot name it."""

    module: ClassVar[str] = "epiflow.networks.convert"
    type: Literal["graph"] = "graph"
    graph: Any
