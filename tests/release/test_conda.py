"""Each way to install works in a new conda-forge environment, and leaves its numpy alone."""

import shutil
from pathlib import Path

import pytest
from helpers import ROOT, shell
from installing import as_user

pytestmark = pytest.mark.timeout(1800)
ROUND_TRIP = "printf hello | {0} tx --mcs 2 | {0} channel --snr 0 | {0} rx 2>/dev/null"
WHICH_NUMPY = "python -c 'import numpy; print(numpy.__version__, numpy.__file__)'"


@pytest.fixture(scope="module")
def create(tmp_path_factory):
    """Makes an environment, and gives a shell in which it is activated."""
    micromamba = shutil.which("micromamba")
    assert micromamba, "the conda checks need micromamba on the PATH"
    cache = ROOT / "build/conda-packages"

    def create(what):
        prefix = tmp_path_factory.mktemp("conda") / "env"
        shell(f"CONDA_PKGS_DIRS='{cache}' '{micromamba}' create -qy -p '{prefix}' {what}")
        activate = f'set +u; eval "$({micromamba} shell activate -s bash -p {prefix})"; set -u'
        return lambda command: as_user(f"unset CXX; {activate}\n{command}")

    return create


@pytest.fixture(scope="module")
def in_conda(create):
    return create(f"-f '{ROOT}/environment.yml'")


@pytest.fixture(scope="module")
def with_tools(create):
    return create("-c conda-forge actionlint rattler-build")


def assert_blocks_work(in_conda):
    example = ROOT / "examples/headless_test.grc"
    assert "passed" in in_conda(f"grcc -o . '{example}' && python headless_test.py")


def test_run_uses_the_environments_gnu_radio_and_no_apt(in_conda, clone):
    Path("bin").mkdir()
    for tool in ("apt-get", "dpkg-query", "sudo"):
        Path("bin", tool).write_text("#!/bin/sh\ntouch asked-for-apt\n")
        Path("bin", tool).chmod(0o755)
    numpy = in_conda(WHICH_NUMPY)
    assert "the file came back whole" in in_conda(f"PATH=$PWD/bin:$PATH {clone}/run demo")
    assert not Path("asked-for-apt").exists()
    assert in_conda(f"{clone}/run {WHICH_NUMPY}") == numpy
    assert in_conda(ROUND_TRIP.format(f"{clone}/run zrm")).endswith("hello")


def test_cmake_installs_into_the_environment(in_conda, clone):
    in_conda(f"cmake -S {clone} -B b -DCMAKE_INSTALL_PREFIX=$CONDA_PREFIX && cmake --build b -j 2")
    assert "is not on Python's path" not in in_conda("cmake --install b")
    assert in_conda(ROUND_TRIP.format("zrm")).endswith("hello")
    assert_blocks_work(in_conda)
    in_conda("cmake --build b --target uninstall && ! command -v zrm")


def test_pip_installs_and_keeps_the_environments_numpy(in_conda, clone):
    numpy = in_conda(WHICH_NUMPY)
    in_conda(f"pip install {clone}")
    assert in_conda(WHICH_NUMPY) == numpy
    assert f"numpy=={numpy.split()[0]}" in in_conda(
        "cat $CONDA_PREFIX/lib/python3.*/site-packages/gr_zrm-*/METADATA"
    )
    assert in_conda(ROUND_TRIP.format("zrm")).endswith("hello")
    in_conda("zrm grc --register")
    assert_blocks_work(in_conda)
    in_conda("pip uninstall -y gr-zrm")


def test_the_recipe_builds_a_package_that_passes_its_own_test(with_tools, clone):
    with_tools(f"rattler-build build -r {clone}/conda/recipe.yaml -c conda-forge --output-dir out")
    assert list(Path("out").glob("*/gnuradio-zrm-*.conda"))


def test_the_hosted_workflow_passes_actionlint(with_tools):
    assert with_tools(f"actionlint '{ROOT}'/.github/workflows/*.yml") == ""
