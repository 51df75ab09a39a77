import pytest
from helpers import ROOT, shell


@pytest.mark.timeout(3600)
def test_the_demo_the_tests_and_each_install_work_on_debian_13():
    assert "all work" in shell(f"'{ROOT}/tools/debian13.sh' /var/tmp/gr-zrm-debian-13")
