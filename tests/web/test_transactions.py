"""What may be nested, on either database. Who waits for whom is tested in tests/services."""

import pytest
from django.db import transaction
from django.db.transaction import TransactionManagementError

from seizureweb.accounts.models import CareTeam
from seizureweb.db.transactions import (
    for_all_patients,
    for_free_patients,
    for_no_patient,
    for_patients,
)


@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        (lambda: for_patients(1), lambda: for_patients(2)),
        (lambda: for_patients(1), lambda: for_patients(1, 2)),
        (lambda: for_patients(1), lambda: for_free_patients([2])),
        (lambda: for_patients(1), for_all_patients),
        (lambda: for_free_patients([1]), lambda: for_patients(2)),
        (for_no_patient, lambda: for_patients(1)),
        (for_no_patient, for_all_patients),
    ],
)
def test_a_transaction_cannot_be_widened(outer, inner):
    with outer(), transaction.atomic(), pytest.raises(TransactionManagementError), inner():
        pass
    with inner():
        CareTeam.objects.create(name="Afterwards it can")
    assert CareTeam.objects.count() == 1


def test_a_narrower_transaction_is_a_savepoint():
    with for_all_patients(), for_patients(1, 2), for_no_patient():
        CareTeam.objects.create(name="Kept")
        with pytest.raises(KeyError), for_free_patients([2]) as free:
            assert free == {2}
            CareTeam.objects.create(name="Undone")
            raise KeyError
    assert [team.name for team in CareTeam.objects.all()] == ["Kept"]
