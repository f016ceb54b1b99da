"""What a notebook shows."""

from xml.etree import ElementTree

import branchlab


def rows(thing):
    page = ElementTree.fromstring(f"<div>{thing._repr_html_()}</div>")
    return [[cell.text for cell in row] for row in page.iter("tr")]


def test_a_result_shows_its_figures_and_the_start_of_its_solution(tmp_path):
    names = [f"a&{j}" for j in range(50)]
    text = f"Maximize\n {' + '.join(names)}\nSubject To\nBinaries\n {' '.join(names)}\nEnd\n"
    (tmp_path / "m.lp").write_text(text)
    shown = rows(branchlab.solve(tmp_path / "m.lp"))
    assert ["objective", "50"] in shown and ["a&0", "1"] in shown and shown[-1] == ["and 10 more"]


def test_a_policy_shows_a_row_for_each_rule():
    policy = branchlab.as_policy("pretrained:auction+random-cuts")
    assert [row[0] for row in rows(policy)[1:]] == [rule.kind for rule in policy.rules]
    assert {row[2] for row in rows(policy)[1:]} == {"yes", "no"}


def test_datasets_splits_and_results_show_their_counts(branching_data, auctions, workers):
    train = rows(branching_data)[1]
    assert train[:3] == ["train", "6", str(len(branching_data.train))]
    assert rows(auctions)[3][:2] == ["test", "2"]
    results = branchlab.evaluate(auctions.test, {"<b>": None}, workers=workers)
    assert rows(results)[1][:2] == ["<b>", "2/2"]
