import json
import os
import signal
import sys
import warnings

import pytest

import branchlab
from branchlab.cli import main
from branchlab.cli.options import parse_assignments
from branchlab.evaluation import doctor
from tests.processes import BRANCHLAB, PATIENCE, finished, started, wait_until

KNAPSACK = "Maximize\n 3 a + 4 b + 5 c\nSubject To\n 2 a + 3 b + 4 c <= 6\nBinaries\n a b c\nEnd\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs a command line in this process, in a folder that holds a small instance."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    (tmp_path / "k.lp").write_text(KNAPSACK)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["branchlab", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    return run


def test_help_loads_no_heavy_library():
    done = finished(sys.executable, "-X", "importtime", "-m", "branchlab", "--help")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"torch", "numba", "numpy", "pyscipopt"}
    names = ("run", "solve", "generate", "collect", "train", "evaluate", "report", "list", "doctor")
    assert done.returncode == 0 and all(name in done.stdout for name in names)


def test_solve_prints_one_json_object_and_draws_its_tree(command, tmp_path):
    status, output, _ = command("solve k.lp --json --set display/verblevel=4 --tree t.png")
    result = json.loads(output)
    assert (status, result["status"], result["objective"]) == (0, "optimal", 8)
    assert result["verified"] and result["solution"] == {"values": {"a": 1, "c": 1}}
    assert {"bound", "nodes", "seconds", "policy_calls", "policy_seconds"} <= result.keys()
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_an_infeasible_instance_is_no_error(command, tmp_path):
    (tmp_path / "k.lp").write_text(KNAPSACK.replace("<= 6", ">= 10"))
    status, output, _ = command("solve k.lp")
    assert status == 0 and output.split()[:2] == ["status", "infeasible"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.lp", "absent.lp: No such file"),
        ("solve k.lp --policy pseudocots", "did you mean 'pseudocost'"),
        ("solve k.lp --policy k.lp", "k.lp: damaged, or not a branchlab policy file"),
        ("solve k.lp --set limits", "KEY=VALUE"),
        ("solve k.lp --time-limit nan", "at least 0 seconds"),
        ("solve k.lp --picture p.png", "'milp' has no picture"),
        ("solve k.lp --tree t.gif", "t.gif: a picture's name ends in"),
        ("generate setcover --set rows=-1", "rows: "),
        ("run quickstar", "did you mean 'quickstart'"),
        ("run quickstart --set problem.tset=1", "did you mean 'test'"),
        ("run quickstart --memory-limit 0", "the memory limit must be more than 0"),
        ("run quickstart --out k.lp", "cannot use k.lp for output"),
        ("report absent", "absent is no output folder"),
        ("report .", "holds no results.json"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(command, line, message):
    status, output, errors = command(line)
    assert (status, output) == (2, "")
    assert errors.startswith("error: ") and message in errors and errors.count("\n") == 1


def test_generate_writes_the_instances_of_consecutive_seeds(command, tmp_path):
    status, output, _ = command("generate indset --count 2 --seed 5 --out made --set nodes=20")
    assert status == 0 and output.split() == ["made/indset_5.lp", "made/indset_6.lp"]
    expected = branchlab.generate("indset", 6, nodes=20).content
    assert (tmp_path / "made" / "indset_6.lp").read_bytes() == expected


def test_list_names_families_policies_and_presets(command):
    status, output, _ = command("list")
    assert status == 0 and {"setcover", "pseudocost,", "quickstart"} <= set(output.split())


def test_a_suite_ends_in_a_report_that_can_be_written_again(command, tmp_path):
    member = '[Problem]\nName = "milp"\nTest = "../k.lp"\n[studies.seeds]\nseeds = [1]'
    (tmp_path / "configs").mkdir()
    for name in ("a", "b"):
        (tmp_path / "configs" / f"{name}.toml").write_text(member, encoding="utf-16")
    (tmp_path / "both.toml").write_text('suite = ["configs/a.toml", "configs/b.toml"]')
    status, output, _ = command("run both.toml --jobs 1")
    assert status == 0 and output.endswith("report: runs/both/report.html\n")
    assert "“default” solved 2 of 2 runs on 2 instances of 2 families" in output
    page = tmp_path / "runs" / "both" / "report.html"
    first = page.read_text()
    page.unlink()
    assert command("report both.toml")[0] == 0
    assert "Study: seeds" in first and page.read_text() == first


def test_doctor_checks_the_native_path(command):
    status, output, _ = command("doctor")
    assert status == 0 and f"branchlab {branchlab.__version__}" in output
    assert "the kernels agree with PySCIPOpt" in output


def test_doctor_fails_when_the_native_path_crashes(command, monkeypatch):
    monkeypatch.setattr(doctor, "_solve_natively", lambda: os.kill(os.getpid(), signal.SIGSEGV))
    status, output, errors = command("doctor")
    assert status == 1 and "FAILED: the worker died of signal 11" in output
    assert "these checks failed: native path" in errors


def test_ctrl_c_ends_a_solve_with_status_130_and_no_result(command, tmp_path):
    command("generate indset --out . --set nodes=3000")
    with started(*BRANCHLAB, "solve", "indset_0.lp", "--time-limit=600", "--json") as solve:
        wait_until(lambda: solve.cpu_times().user > 2, while_running=solve)
        solve.send_signal(signal.SIGINT)
        output, errors = solve.communicate(timeout=PATIENCE)
    assert (solve.returncode, output) == (130, "") and "Traceback" not in errors


UNLUCKY_MOMENTS = {
    "in generated code": 'exec("press()")',
    "in a finaliser": 'type("D", (), {"__del__": lambda _: press()})(); time.sleep(30); print(1)',
    "in a class": 'type("C", (), {"x": type("D", (), {"__set_name__": lambda *_: press()})()})',
    "in an extension's import": "try: press()\n    except BaseException: pass\n    import missing",
}


@pytest.mark.parametrize("moment", UNLUCKY_MOMENTS)
def test_ctrl_c_gives_status_130_wherever_it_lands(moment, tmp_path):
    (tmp_path / "unlucky.py").write_text(
        "import signal, time\n"
        "from branchlab.cli import app, main\n"
        "def press(): signal.raise_signal(signal.SIGINT)\n"
        f"@app.command()\ndef work():\n    {UNLUCKY_MOMENTS[moment]}\n"
        "main()\n"
    )
    ended = finished(sys.executable, "-m", "unlucky", "work", cwd=tmp_path)
    assert (ended.returncode, ended.stdout, ended.stderr) == (130, "", "")


def test_assignments_are_read_as_in_toml_and_otherwise_as_text():
    given = ["a=1", "b = [1, 2]", "c=TRUE", "d=no-cuts+x=y", "e=" + "[" * 5000]
    assert parse_assignments(given) == {
        "a": 1,
        "b": [1, 2],
        "c": True,
        "d": "no-cuts+x=y",
        "e": "[" * 5000,
    }
