"""The time, memory and disk that a study still needs, and whether a machine has them."""

from dataclasses import dataclass, replace

from epiflow.pipeline import tasks
from epiflow.pipeline.machine import Machine
from epiflow.pipeline.plan import Job
from epiflow.pipeline.store import Store

_DAY = 86_400
_TIMES = {"years": 365 * _DAY, "days": _DAY, "h": 3600, "min": 60, "s": 1}
_SIZES = {"TB": 1e12, "GB": 1e9, "MB": 1e6}


def _rounded(value: float, units: dict[str, float] | dict[str, int]) -> str:
    unit = next((name for name, size in units.items() if value >= 2 * size), [*units][-1])
    count = value / units[unit]
    return f"{count:,.0f} {unit}" if count >= 9.95 else f"{max(count, 1):.2g} {unit}"


def duration(seconds: float) -> str:
    """A time in words."""
    return _rounded(round(seconds), _TIMES)


def volume(size: float) -> str:
    """A number of bytes in words."""
    return _rounded(size, _SIZES)


def _missing(work: tasks.SimulationWork, store: Store) -> float:
    keys = work.unit.keys
    if count := work.stop - work.start:
        return 1 - store.stored_runs(str(keys.runs), work.start, work.stop) / count
    return not store.path("thresholds", str(keys.threshold)).exists()


def remaining(job: Job, store: Store) -> Job:
    """A job, without the time and disk of what is stored already."""
    if isinstance(job.task, tasks.SimulateTask):
        shares = [_missing(work, store) for work in job.task.work]
    elif isinstance(job.task, tasks.TheoryTask):
        # Points between those of the grid are not known yet, and go by those that they start from.
        units = [*job.task.work, *(point.unit for point in job.task.grid.values())]
        keys = (key for unit in units for key in unit.keys.theory.values())
        shares = [not store.path("theory", key).exists() for key in keys]
    else:
        return job
    share = sum(shares) / len(shares)
    return replace(job, seconds=max(job.seconds * share, 0.1), disk=job.disk * share)


@dataclass(frozen=True)
class Needs:
    """Of the jobs that are still to run; there is at least one."""

    jobs: list[Job]

    @property
    def largest(self) -> Job:
        """The job that takes the most memory."""
        return max(self.jobs, key=lambda job: job.megabytes)

    @property
    def longest(self) -> Job:
        """The job that takes the most time."""
        return max(self.jobs, key=lambda job: job.seconds)

    @property
    def disk(self) -> float:
        """In bytes."""
        return sum(job.disk for job in self.jobs)

    def seconds(self, machine: Machine) -> float:
        """With as many jobs at once as the cores and the memory allow."""
        shared = (
            job.seconds / max(1, min(machine.cores, machine.megabytes // job.megabytes))
            for job in self.jobs
        )
        return max(sum(shared), self.longest.seconds)

    def words(self, machine: Machine) -> str:
        """Time, memory and disk."""
        return (
            f"{duration(self.seconds(machine))} on {machine.cores} core(s), "
            f"{volume(1e6 * self.largest.megabytes)} of memory a job, {volume(self.disk)} of disk"
        )

    def warnings(self, machine: Machine, local: bool = True) -> list[str]:
        """What is out of reach. Of a cluster, only the disk is known."""
        largest, longest, found = self.largest, self.longest, []
        if local and (seconds := self.seconds(machine)) > _DAY:
            found.append(
                f"it may take {duration(seconds)} on {machine.cores} core(s), with {longest.name} "
                "the longest job; lower `runs`, `n` or `max_time`, or use a cluster"
            )
        elif longest.seconds > _DAY:
            found.append(
                f"{longest.name} may take {duration(longest.seconds)}, more than many clusters "
                "allow; lower `runs`, `n` or `max_time`"
            )
        if local and largest.megabytes > machine.megabytes:
            found.append(
                f"{largest.name} may need {volume(1e6 * largest.megabytes)} of memory, and "
                f"{volume(1e6 * machine.megabytes)} is free; use a smaller network or a larger "
                "machine"
            )
        if self.disk > machine.disk:
            found.append(
                f"it may need {volume(self.disk)} of disk, and {volume(machine.disk)} is free; "
                "record less, or choose another results folder"
            )
        return found
