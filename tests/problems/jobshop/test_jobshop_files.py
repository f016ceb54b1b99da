"""The job shop's readers, generator, checker and picture."""

import zlib

import pytest

import branchlab
from branchlab import InputError, InvalidSolution
from branchlab.problems.jobshop import PROBLEM
from branchlab.problems.jobshop.instance import JobShop

JOBS = (((0, 3), (1, 2)), ((1, 4), (0, 1)))


@pytest.mark.parametrize(
    "text",
    [
        "# a comment\n2 2\n0 3 1 2\n1 4 0 1\n",
        " +++++\n instance tiny\n +++++\n A 2x2 instance\n 2 2\n 0 3 1 2\n 1 4 0 1\n +++++\n",
        "2\t2\r\n\r\n0\t3\t1\t2\r\n1\t4\t0\t1",
    ],
)
def test_or_library_text_is_recognised_and_read(tmp_path, text):
    (tmp_path / "tiny").write_text(text)
    assert branchlab.read(tmp_path / "tiny") == JobShop(machines=2, jobs=JOBS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n0 3 1 2\n", "line 1: 2 jobs are announced, but only 1 follow"),
        ("1 2\n0 3 1 2\n1 4 0 1\n", "line 3: more lines than the 1 jobs"),
        ("1 2\n0 3 2 2\n", "line 2: there is no machine 2"),
        ("1 2\n0 3 1\n", "line 2: the duration of operation 1 of job 0 is missing"),
        ("1 2\n0 -3 1 2\n", "line 2: the duration of operation 0 of job 0 is -3"),
        ("1 2\n0 nan 1 2\n", "not a finite number"),
        ("1 2\n0 1.5 1 2\n", "not a whole number"),
        ("1 2\n0 1e9 1 2\n", "must be at most"),
        ("1 1\n0 3 0 2\n", "more than 1 pairs"),
        ("1 1 7\n0 3\n", "only the numbers of jobs and machines"),
        ("# nothing\n", "no line with the numbers"),
    ],
)
def test_bad_text_is_refused_by_place(tmp_path, text, message):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=message):
        branchlab.read(tmp_path / "bad", "jobshop")


def test_an_endless_number_is_not_recognised(tmp_path):
    assert not PROBLEM.recognises(tmp_path, f"1 {'9' * 5000}\n0 1\n")


def test_the_generator_is_pinned_and_its_files_keep_the_variant(tmp_path):
    shop = branchlab.generate("jobshop", 3, variant="blocking")
    assert zlib.crc32(shop.model_dump_json().encode()) == 1688695312
    PROBLEM.write(shop, tmp_path / "shop.json")
    assert branchlab.read(tmp_path / "shop.json") == shop
    assert branchlab.read(tmp_path / "shop.json", variant="no-wait").variant == "no-wait"


@pytest.mark.parametrize(
    ("variant", "starts", "message"),
    [
        ("classic", [[0, 3], [0, 4]], "together"),
        ("classic", [[0, 2], [4, 8]], "goes on before"),
        ("classic", [[-1, 4], [0, 4]], "before time 0"),
        ("classic", [[0, 4]], "each job"),
        ("blocking", [[0, 6], [0, 4]], "together"),
        ("no-wait", [[0, 4], [0, 4]], "waits"),
    ],
)
def test_the_checker_rejects(variant, starts, message):
    with pytest.raises(InvalidSolution, match=message):
        PROBLEM.check(JobShop(machines=2, jobs=JOBS, variant=variant), {"starts": starts})
