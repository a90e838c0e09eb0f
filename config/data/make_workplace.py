"""Write workplace.csv, a made-up record of contacts: python config/data/make_workplace.py

Six teams of eight share an office for five days. Each day, two neighbouring teams meet over lunch,
from the last pair on Monday to the first on Friday, so an infection cannot follow the chain of
meetings from the first team onward.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

TEAMS, SIZE, SLOT_MINUTES, SLOTS = 6, 8, 15, 32
LUNCH = range(14, 18)
MONDAY = datetime(2024, 3, 4, 9)


def rows() -> list[str]:
    """One line for each pair and quarter of an hour of contact."""
    generator = np.random.default_rng(1)
    lines = []
    for day in range(TEAMS - 1):
        for slot in range(SLOTS):
            time = MONDAY + timedelta(days=day, minutes=slot * SLOT_MINUTES)
            meetings = [(team, team) for team in range(TEAMS) if generator.random() < 0.7]
            meetings += [(TEAMS - 2 - day, TEAMS - 1 - day)] * 4 * (slot in LUNCH)
            for teams in meetings:
                members = generator.choice(SIZE, 2, replace=False) + 1
                pair = (f"{'ABCDEF'[team]}{k}" for team, k in zip(teams, members, strict=True))
                lines.append(",".join([f"{time:%Y-%m-%d %H:%M}", *pair]))
    return list(dict.fromkeys(lines))


if __name__ == "__main__":
    Path(__file__).with_name("workplace.csv").write_text(
        "\n".join(["time,source,target", *rows()]) + "\n"
    )
