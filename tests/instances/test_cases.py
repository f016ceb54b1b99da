import pickle

import pytest

import branchlab


@pytest.fixture
def folder(tmp_path):
    for number in range(10):
        (tmp_path / f"p{number}.lp").write_text(f"Minimize\n x\nSubject To\n x >= {number}\nEnd\n")
    (tmp_path / "optima.csv").write_text("file,value\n")
    return tmp_path


def names(cases):
    return {case.name for case in cases}


def test_a_folder_is_split_by_instance(folder):
    split = branchlab.split("milp", files=folder)
    assert [len(part) for part in (split.train, split.valid, split.test)] == [6, 2, 2]
    assert len(names(split.train + split.valid + split.test)) == 10
    assert names(branchlab.split("milp", files=folder, train=3, valid=1).test) == names(split.test)


def test_listed_test_files_stay_out_of_training(folder):
    split = branchlab.split("milp", files=folder, test=[folder / "p1.lp"], valid=0)
    assert names(split.test) == {"p1.lp"}
    assert len(split.train) == 9


def test_a_copy_of_a_training_file_is_no_test_instance(folder):
    (folder / "copy.lp").write_bytes((folder / "p1.lp").read_bytes())
    with pytest.raises(branchlab.InputError, match="same instance"):
        branchlab.split("milp", train=[folder / "p1.lp"], test=[folder / "copy.lp"])


def test_a_pickled_case_carries_its_file(folder):
    sent = pickle.dumps(branchlab.split("milp", test=[folder / "p4.lp"]).test[0])
    (folder / "p4.lp").unlink()
    with pickle.loads(sent).file() as path:
        assert branchlab.solve(path).objective == 4


def test_generated_parts_share_no_seed():
    split = branchlab.split("setcover", train=50, valid=50, test=50)
    assert len({case.seed for case in split.train + split.valid + split.test}) == 150
