import tomllib

from packaging.requirements import Requirement

from tests.install.lowest import PROJECT, constraints

FOR_DEVELOPERS = {"build", "test", "bench", "docs"}


def test_each_dependency_of_a_user_has_a_lower_bound_that_test_lowest_installs():
    project = tomllib.loads(PROJECT.read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    optional = [each for name in extras.keys() - FOR_DEVELOPERS for each in extras[name]]
    for requirement in map(Requirement, project["dependencies"] + optional):
        if requirement.name != "knapfold":
            assert f">={constraints()[requirement.name]}" in map(str, requirement.specifier)
