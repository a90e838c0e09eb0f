"""Content keys: each stored piece is named by its inputs and by the code that makes it."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from epiflow.codehash import code_hash
from epiflow.pipeline.files import file_digest
from epiflow.scenario.networks import Generated
from epiflow.scenario.scenario import Scenario, canonical, network_law
from epiflow.study.experiment import Options
from epiflow.theory.curves import theory_module, why_not

_STORE = "epiflow.pipeline.store"
_PLAYING = ("repeat", "start", "order")


def digest(*parts: Any) -> str:
    """A name for some JSON values."""
    return hashlib.sha256(canonical(parts).encode()).hexdigest()[:24]


class Keys:
    """The keys of one study. Each data file is read once."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.checksums: dict[Path, str] = {}
        self._network = cache(self._network_key)

    def checksum(self, path: Path) -> str:
        """The SHA-256 of a data file."""
        if path not in self.checksums:
            self.checksums[path] = file_digest(path)
        return self.checksums[path]

    def _network_key(self, law: str, module: str, content: Any) -> str:
        return digest(law, content, code_hash(module, _STORE))

    def network(self, spec: Any) -> str:
        """The key of a network that is read, or of all the graphs of one that is generated."""
        law = {key: value for key, value in network_law(spec).items() if key not in _PLAYING}
        content: object = self.checksum(spec.path) if hasattr(spec, "path") else None
        content = self.seed if isinstance(spec, Generated) else content
        return self._network(canonical(law), spec.module, content)

    def of(self, scenario: Scenario, options: Options) -> dict[str, Any]:
        """The keys of all the pieces of one grid point."""
        spec, network, law = scenario.network, self.network(scenario.network), scenario.law()
        times = options.trajectories.model_dump() if options.trajectories else None
        keys: dict[str, Any] = {"network": network, "theory": {}}
        if options.runs or options.threshold_search:
            simulated = [
                network,
                [getattr(spec, key, None) for key in _PLAYING],
                law,
                self.seed,
                scenario.samples,
                scenario.horizon,
                code_hash("epiflow.simulation", scenario.model.engine, _STORE),
            ]
            stop = scenario.major_fraction if scenario.stop_at_major else None
            keys["runs"] = digest(simulated, stop, times, options.infections)
            if search := options.threshold_search:
                code = code_hash("epiflow.analysis.threshold")
                keys["threshold"] = digest(
                    simulated, scenario.major_fraction, search.model_dump(), code
                )
        if options.theory != "none":
            subject = network_law(spec) if isinstance(spec, Generated) else network
            asked = [
                subject,
                law,
                times,
                options.theory,
                scenario.major_fraction,
                scenario.max_time,
            ]
            for method in ("", *(name for name in options.compare if not why_not(name, scenario))):
                module = theory_module(scenario, method) or _STORE
                code = code_hash(module, "epiflow.theory.dispatch", _STORE)
                keys["theory"][method] = digest(asked, method, code)
        return keys
