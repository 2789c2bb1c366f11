import pytest

from tests.product.conftest import browser, visit  # noqa: F401
from tests.product.installation import Installation


@pytest.fixture
def installation(tmp_path, postgresql):
    return Installation(tmp_path, variables={"SEIZUREWEB_DATABASE_URL": postgresql})
