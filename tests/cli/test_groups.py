from pathlib import Path

import knapfold as kf

CHEAPEST = 'days.csv --by day --minimize price --rule "count == 2"'


def test_each_group_is_solved_and_a_bad_one_loses_no_other(knapfold):
    with Path("days.csv").open("a") as file:
        file.write("thu,0,oops\nthu,1,4\n")
    ran = knapfold(f"solve {CHEAPEST} --json")
    assert [(each["group"], each["status"], each.get("chosen")) for each in ran.json] == [
        ("mon", "optimal", [1, 2]),
        ("tue", "optimal", [0, 2]),
        ("wed", "infeasible", None),
        ("thu", "error", None),
    ]
    assert ran.json[2]["conflict"] == ["count == 2"]
    assert "row 9" in ran.json[3]["error"]
    assert (ran.status, "group thu" in ran.err) == (2, True)


def test_groups_make_one_table(knapfold):
    ran = knapfold(f"solve {CHEAPEST}")
    assert ran.status == 1
    assert ran.out.splitlines() == [
        "group  status      value  chosen",
        "mon    optimal         7  1, 2",
        "tue    optimal         3  0, 2",
        "wed    infeasible",
    ]


def test_a_fault_of_every_group_is_told_once(knapfold):
    ran = knapfold("solve days.csv --by day --minimize prise")
    assert (ran.status, ran.err.count("Did you mean")) == (2, 1)


def test_other_questions_take_groups_too(knapfold):
    counts = knapfold(f"count {CHEAPEST} --json").json
    assert [(each["group"], each["count"]) for each in counts] == [
        ("mon", 3),
        ("tue", 3),
        ("wed", 0),
    ]
    ranked = knapfold(f"rank {CHEAPEST} --top 2 --json").json
    assert [each.get("value") for each in ranked] == [7, 8, 3, 10, None]
    assert "group tue" in knapfold(f"rank {CHEAPEST} --top 2").out


def test_a_benchmark_file_of_one_problem_takes_further_rules(knapfold):
    Path("classic").write_text("3 50\n60 10\n100 20\n120 30\n")
    assert knapfold("solve classic --json").json["value"] == 220
    assert knapfold('solve classic --rule "count <= 1" --json').json["value"] == 120
    assert knapfold("count classic --json").json == {"count": 7}


def test_a_benchmark_file_of_many_problems(knapfold):
    block = "{}\nn 2\nc {}\nz 0\ntime 0.00\n1,5,4,0\n2,7,6,0\n-----\n\n"
    Path("several.csv").write_text(block.format("tight", 6) + block.format("roomy", 10))
    solved = knapfold("solve several.csv --json").json
    assert [(each["name"], each["value"]) for each in solved] == [("tight", 7), ("roomy", 12)]
    for choice in "2", "roomy":
        assert knapfold(f"solve several.csv --problem {choice} --json").json["value"] == 12
    assert knapfold("solve several.csv --problem 3").status == 2


def test_a_group_that_cannot_be_read_keeps_its_rows_in_the_output(knapfold):
    Path("days.csv").write_text("day,id,price\nmon,a,3\ntue,a,2\nmon,b,4\ntue,a,5\n")
    ran = knapfold(f"solve {CHEAPEST} --output plan.csv")
    assert (ran.status, "repeated" in ran.err) == (2, True)
    assert Path("plan.csv").read_text().split() == [
        "day,id,price,mark",
        *["mon,a,3,1", "tue,a,2,", "mon,b,4,1", "tue,a,5,"],
    ]


def test_the_group_of_empty_cells_has_a_name(knapfold):
    Path("days.csv").write_text("day,id,price\n,a,3\n")
    ran = knapfold(f"solve {CHEAPEST}")
    assert ran.out.splitlines()[1].split() == ["(empty)", "infeasible"]
    assert "group (empty): " in ran.err


def test_ctrl_c_among_groups_still_writes_the_report(knapfold, monkeypatch):
    solve = kf.Problem.solve

    def until_tuesday(problem, **limits):
        if problem.name == "tue":
            raise kf.Interrupted
        return solve(problem, **limits)

    monkeypatch.setattr(kf.Problem, "solve", until_tuesday)
    assert knapfold(f"solve {CHEAPEST} --report page.html").status == 130
    page = Path("page.html").read_text("utf-8")
    assert "1 of 3 problems have an answer" in page
    assert "Ctrl-C ended the work" in page
