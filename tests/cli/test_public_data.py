import csv
from decimal import Decimal


def test_all_classic_files_give_the_published_optimum(knapfold, public_data):
    folder = public_data / "pisinger-classic"
    files = [*(folder / "low-dimensional").iterdir(), *(folder / "large_scale").iterdir()]
    assert len(files) == 31
    for file in files:
        published = Decimal(
            (folder / f"{file.parent.name}-optimum" / file.name).read_text().strip()
        )
        solved = knapfold("solve --json", file).json
        value = Decimal(solved["value"]).quantize(published)
        assert (file.name, solved["status"], value) == (file.name, "optimal", published)


def test_phylogenies_solve(knapfold, public_data):
    files = list((public_data / "newick").iterdir())
    assert files
    for file in files:
        flags = '--maximize count --maximize length --rule parent_first --rule "count <= 10"'
        solved = knapfold(f"solve {flags} --json", file).json
        assert (solved["status"], len(solved["chosen"]), solved["marks"][0]) == (
            "optimal",
            10,
            True,
        )


def test_feeders_solve(knapfold, public_data):
    files = list((public_data / "radial-feeders").glob("*_bus.csv"))
    assert files
    for buses in files:
        branches = buses.with_name(buses.name.replace("_bus", "_branch"))
        with buses.open() as file:
            loads = [Decimal(row["Pd"]) for row in csv.DictReader(file)]
        most = sum(loads) / 2
        flags = f'--maximize count --rule parent_first --rule "Pd <= {most}"'
        tree = ["--edges", branches, "--edges-where", "status=1", "--root", "type=3"]
        solved = knapfold(f"solve {flags} --json", buses, *tree).json
        served = [load for load, mark in zip(loads, solved["marks"], strict=True) if mark]
        assert (solved["status"], solved["value"]) == ("optimal", len(served))
        assert 0 < sum(served) <= most


def test_flare_solves(knapfold, public_data):
    flags = '--maximize size --rule parent_first --rule "count <= 4"'
    solved = knapfold(f"solve {flags} --json", public_data / "flare" / "flare.json").json
    assert (solved["status"], len(solved["chosen"]), solved["chosen"][0]) == ("optimal", 4, 1)


def test_a_year_of_prices_solves(knapfold, public_data):
    (file,) = (public_data / "prices").iterdir()
    flags = '--minimize "Price (USD/MWh)" --id "Datetime (UTC)" --rule "count == 2000" '
    flags += '--rule "runs(min=3)" --rule "gaps(max=24)"'
    solved = knapfold(f"solve {flags} --json", file).json
    assert (solved["status"], round(solved["value"], 2)) == ("optimal", Decimal("85977.05"))
