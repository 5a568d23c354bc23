"""What a report shows and quotes by default."""

import pytest

import svm_zoo as sz
from svm_zoo.analysis.draws import Draws
from svm_zoo.model.results import with_one_draw
from svm_zoo.studies.report.exhibits import Gallery
from svm_zoo.studies.report.options import ReportOptions
from tests import small


def test_it_shows_levels_where_they_are_known_and_nothing_else_was_asked(fitted):
    known = with_one_draw(small.model(sz.transform(small.table(), {"returns": 5})))
    assert ReportOptions().settled(known).levels is True
    assert ReportOptions().settled(fitted).levels is False
    assert ReportOptions(levels=False).settled(known).levels is False
    assert ReportOptions(cumulative=["output"]).settled(known).levels is False


@pytest.mark.parametrize(
    ("activity", "variables", "quoted"),
    [
        ("jobs", None, "jobs"),
        ("PAYEMS", None, "PAYEMS"),
        ("PAYEMS", ["prices", "PAYEMS", "FEDFUNDS"], "prices"),
        ("jobs", "all", "jobs"),
    ],
)
def test_it_quotes_what_was_asked_for_and_else_activity(activity, variables, quoted):
    data = small.table()[["rate", "output", "prices"]]
    data.columns = ["FEDFUNDS", activity, "prices"]
    blocks = {"macro": [activity, "prices"], "financial": ["FEDFUNDS"]}
    result = with_one_draw(sz.svmvar(data, blocks, lags=1))
    assert Gallery(result, Draws(result), ReportOptions(variables=variables)).quoted == quoted
