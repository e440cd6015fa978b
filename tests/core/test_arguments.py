"""An argument of the wrong type is an InputError that names it."""

import pickle

import numpy as np
import pytest
from books import frame, swiss

import valuation
from valuation import Basis, Book, InputError

BASIS = Basis(**swiss())
POLICIES = frame({"policy_id": "7"}, issue_age=30, term=25, duration=3, sex="M")
BOOK = Book(POLICIES, BASIS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: valuation.run(BOOK, out=5), "run: out must be a path or None, not the int"),
        (lambda: valuation.run(BOOK, report="no"), "report must be True or False"),
        (lambda: valuation.value(POLICIES, BASIS, workers="two"), "workers must be a whole number"),
        (lambda: valuation.compare(BOOK, m0=2.5), "m0 must be a whole number"),
        (lambda: valuation.audit_sample("reserves.parquet"), "DataFrame"),
        (lambda: valuation.fit_makeham([0.1, 0.2]), "DataFrame"),
        (lambda: valuation.verify(None), "a path"),
        (lambda: valuation.jecklin.extra_premium(BASIS, {}, 20, 1.0, key="M"), "issue_age"),
        (lambda: Book.from_run_file(3), "path must be a path"),
        (lambda: BASIS.cohort_table("soon", "M"), "birth_year must be a whole number"),
    ],
)
def test_a_wrong_type(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_near_miss_with_one_meaning_is_taken():
    assert len(valuation.explain(BOOK, 7).years) == len(valuation.explain(BOOK, "7").years)
    assert len(valuation.value(POLICIES, BASIS, workers=np.int64(1), skip_invalid=1)) == 1


def test_checked_functions_still_pickle():
    assert pickle.loads(pickle.dumps(valuation.run)) is valuation.run
