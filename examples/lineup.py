"""Eight line-ups that differ, under a salary cap, with a formation and a stack from one team."""

from collections import Counter
from pathlib import Path

import knapfold as kf

players = kf.read(Path(__file__).parent / "data" / "players.csv")
formation = {"keeper": 1, "defender": 4, "midfielder": 4, "forward": 2}


def stacked(players):
    """The keeper plays behind at least two defenders of the same team."""
    lineup = [p for p in players if p.marked]
    keeper = next((p for p in lineup if p.position == "keeper"), None)
    if keeper is None:
        return False
    return sum(p.position == "defender" and p.team == keeper.team for p in lineup) >= 2


problem = kf.Problem(
    players,
    maximize="points",
    subject_to=[
        kf.total("salary") <= 85,
        kf.per_group("position", min=formation, max=formation),
        kf.per_group("team", max=3),
        stacked,
    ],
)

if __name__ == "__main__":
    best, *others = lineups = problem.portfolio(8, differ_by=3, max_share=0.75)
    print(f"{best.value} points for {best.totals['salary']}:")
    for position in formation:
        print(" ", *(player for player in best.chosen if player.startswith(position)))
    for lineup in others:
        print(f"{lineup.value} points, with {len({*lineup.chosen} - {*best.chosen})} changes")
    uses = Counter(player for lineup in lineups for player in lineup.chosen)
    print(f"{len(uses)} players in all, and none in more than {max(uses.values())} line-ups")
