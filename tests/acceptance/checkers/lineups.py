"""Line-ups in daily fantasy sports."""

from collections import Counter

from tests.acceptance.checkers.case import case


def players(n, rng):
    teams = [f"T{k}" for k in range(2 if n < 20 else 24)]
    spread = ["QB", "RB", "WR", "WR", "TE", "RB", "DST", "WR", "QB", "RB", "WR", "TE"]
    rows = []
    for i in range(n):
        k, salary = rng.randrange(len(teams)), rng.randint(30, 90) * 100
        rows.append(
            dict(
                pos=spread[i % 12],
                team=teams[k],
                opp=teams[k ^ 1],
                salary=salary,
                points=salary // 30 + rng.randint(-60, 60),
            )
        )
    return sorted(rows, key=lambda r: -r["salary"])


def classic_lineup(pool):
    lineup = [p for p in pool if p.marked]
    n = Counter(p.pos for p in lineup)
    return (
        len(lineup) == 9
        and n["QB"] == 1
        and n["DST"] == 1
        and n["RB"] >= 2
        and n["WR"] >= 3
        and n["TE"] >= 1
        and sum(p.salary for p in lineup) <= (50000 if len(pool) > 20 else 58000)
    )


def _dfs_ref(stack=False, per_team=None):
    def ref(rows):
        import highspy

        h = highspy.Highs()
        h.silent()
        h.setOptionValue("mip_rel_gap", 0.0)
        h.setOptionValue("threads", 1)
        x = [h.addBinary() for _ in rows]
        of = lambda test: h.qsum([v for v, r in zip(x, rows) if test(r)] + [0 * x[0]])
        h.addConstr(of(lambda r: True) == 9)
        h.addConstr(
            h.qsum(v * r["salary"] for v, r in zip(x, rows)) <= (50000 if len(rows) > 20 else 58000)
        )
        for pos, low, high in (
            ("QB", 1, 1),
            ("DST", 1, 1),
            ("RB", 2, 9),
            ("WR", 3, 9),
            ("TE", 1, 9),
        ):
            h.addConstr(of(lambda r: r["pos"] == pos) >= low)
            h.addConstr(of(lambda r: r["pos"] == pos) <= high)
        for v, q in zip(x, rows):
            if stack and q["pos"] == "QB":
                h.addConstr(of(lambda r: r["team"] == q["team"] and r["pos"] in ("WR", "TE")) >= v)
                h.addConstr(of(lambda r: r["team"] == q["opp"] and r["pos"] == "DST") + v <= 1)
        for team in {r["team"] for r in rows} if per_team else ():
            h.addConstr(of(lambda r: r["team"] == team) <= (per_team if len(rows) > 20 else 5))
        h.maximize(h.qsum(v * r["points"] for v, r in zip(x, rows)))
        return (
            round(h.getObjectiveValue())
            if h.getModelStatus() == highspy.HighsModelStatus.kOptimal
            else None
        )

    return ref


def qb_stack(pool):
    lineup = [p for p in pool if p.marked]
    qb = next((p for p in lineup if p.pos == "QB"), None)
    if qb is None:
        return False
    if any(p.pos == "DST" and p.team == qb.opp for p in lineup):
        return False
    return any(p.team == qb.team and p.pos in ("WR", "TE") for p in lineup)


CASES = [
    case(
        "dfs_flex",
        "fantasy",
        players,
        300,
        12,
        maximize="points",
        subject_to=[classic_lineup],
        ref=_dfs_ref(),
    ),
    case(
        "dfs_stack",
        "fantasy",
        players,
        300,
        12,
        maximize="points",
        subject_to=[classic_lineup, qb_stack],
        ref=_dfs_ref(stack=True),
    ),
]
