import pytest

from tests.product.main_job import do_the_main_job


@pytest.mark.browser
@pytest.mark.realdata
def test_the_main_job(installation, visit):
    do_the_main_job(installation, visit)
