import json

import pytest

import branchlab as bl


class Crate(bl.Schema):
    weight: int
    limit: int | None = 5


class Doubling(bl.Schema):
    double: bool = False


class Crates(bl.JsonProblem[Crate]):
    name, schema, Settings = "crates", Crate, Doubling

    def check(self, instance, solution):
        return instance.weight

    def configure(self, instance, settings, source):
        return instance.model_copy(update={"weight": instance.weight * (1 + settings.double)})


class ForeignCrates(Crates):
    def read_foreign(self, path, settings):
        return Crate(weight=len(list(path.iterdir())) if path.is_dir() else int(path.read_text()))

    def from_foreign_document(self, document, path):
        return Crate(weight=document["kg"])


def test_a_none_that_is_not_the_default_reads_back(tmp_path):
    Crates().write(crate := Crate(weight=1, limit=None), tmp_path / "a.json")
    assert bl.read(tmp_path / "a.json", Crates()) == crate


def test_settings_apply_to_an_instance_from_any_source(tmp_path):
    family = ForeignCrates()
    family.write(Crate(weight=3), tmp_path / "own")
    (tmp_path / "plain.txt").write_text("3")
    (tmp_path / "other.json").write_text('{"kg": 3}')
    crates = [bl.read(path, family, double=True) for path in (tmp_path, *tmp_path.iterdir())]
    assert [*crates, family.adopt({"weight": 3}, Doubling(double=True))] == [Crate(weight=6)] * 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": None}, "expected format 'branchlab/crates', found None"),
        ({"format": "branchlab/darp"}, "expected format 'branchlab/crates'"),
        ({"version": 2}, "version 2 is newer"),
        ({"wieght": 2}, "did you mean 'weight'"),
    ],
)
def test_bad_files_are_refused(tmp_path, change, cause):
    document = {"format": "branchlab/crates", "version": 1, "weight": 1, **change}
    (tmp_path / "a.json").write_text(json.dumps(document))
    with pytest.raises(bl.InputError, match=f"a.json: .*{cause}"):
        bl.read(tmp_path / "a.json", Crates())


def test_damaged_json_is_not_handed_to_the_foreign_reader(tmp_path):
    (tmp_path / "a.txt").write_text('{"format": "branchlab/crates", ')
    with pytest.raises(bl.InputError, match="not valid JSON"):
        bl.read(tmp_path / "a.txt", ForeignCrates())
