"""Four weeks of shifts for one nurse: some rules must hold, and the others cost points."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

import knapfold as kf

SHIFTS = ["off", "early", "late", "night"]
TOO_SOON = {("late", "early"), ("night", "early"), ("night", "late")}

days = kf.read(Path(__file__).parent / "data" / "wishes.csv")


def legal(days):
    if any(day.marked and day.leave for day in days):
        return False
    return not any((today.mark, tomorrow.mark) in TOO_SOON for today, tomorrow in pairwise(days))


def satisfaction(days):
    points = sum(day[day.mark] for day in days if day.marked)
    streak = 0
    for day in days:
        streak = streak + 1 if day.marked else 0
        if streak > 4:
            points -= 6  # Each day in a row after the fourth.
    for today, tomorrow in pairwise(days):
        if today.marked and tomorrow.marked and today.mark != tomorrow.mark:
            points -= 2  # A change of shift with no day off between.
        if today.weekday == 5 and today.marked != tomorrow.marked:
            points -= 5  # Half a weekend.
    nights = Counter(day.week for day in days if day.mark == "night")
    for week in (1, 2, 3, 4):
        if nights[week] == 0:
            points -= 4  # A week that leaves all its nights to others.
    return points


problem = kf.Problem(days, maximize=satisfaction, subject_to=["count == 19", legal], marks=SHIFTS)

if __name__ == "__main__":
    roster = problem.solve()
    for monday in range(0, 28, 7):
        print(*(f"{shift:>5}" for shift in roster.marks[monday : monday + 7]))
    print(f"{roster.status}: {roster.value} points")
