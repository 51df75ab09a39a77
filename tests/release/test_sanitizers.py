import os

import pytest
from helpers import ROOT, shell


@pytest.mark.timeout(900)
def test_the_cpp_tests_pass_under_address_and_undefined_behaviour_sanitizers():
    options = "-DZRM_PYTHON=OFF -DZRM_DEVELOPER=ON -DZRM_SANITIZE=address,undefined"
    options += " -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS='-Og -Werror'"
    shell(f"cmake -G Ninja -B build/sanitize {options}", cwd=ROOT)
    shell("cmake --build build/sanitize -j 2 --target cpp_tests", cwd=ROOT)
    # FFTW keeps its plans until the process ends.
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
    assert "No errors detected" in shell(
        "build/sanitize/tests/cpp/cpp_tests", cwd=ROOT, env=environment
    )
