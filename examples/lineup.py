"""The ten best line-ups under a salary cap, with a formation and at most three from a team."""

from itertools import islice
from pathlib import Path

import knapfold as kf

players = kf.read(Path(__file__).parent / "data" / "players.csv")
formation = {"keeper": 1, "defender": 4, "midfielder": 4, "forward": 2}
problem = kf.Problem(
    players,
    maximize="points",
    subject_to=[
        kf.total("salary") <= 85,
        kf.per_group("position", min=formation, max=formation),
        kf.per_group("team", max=3),
    ],
)
best, *others = islice(problem.ranked(), 10)

print(f"{best.value} points for {best.totals['salary']}:")
for position in formation:
    print(" ", *(player for player in best.chosen if player.startswith(position)))
for lineup in others:
    newcomers = [player for player in lineup.chosen if player not in best.chosen]
    print(f"{lineup.value} points, bringing in", *newcomers)
