"""./run, CMake and the import each name what is missing. tests/release does the installs."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import zrm
from helpers import ROOT, shell
from installing import SYSTEM_PYTHON, as_user

pytestmark = pytest.mark.xdist_group("setup")


def test_a_windows_clone_keeps_its_scripts_runnable(clone):
    assert b"\r" not in (clone / "run").read_bytes() + (clone / "tools/setup.sh").read_bytes()
    assert "usage" in shell(f"{clone}/run --help")


def test_the_recipe_and_the_citation_have_the_packages_version():
    assert f'version: "{zrm.__version__}"' in (ROOT / "conda/recipe.yaml").read_text()
    assert f"\nversion: {zrm.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_a_python_without_gnu_radio_is_refused_with_the_cure(clone):
    as_user(f"'{SYSTEM_PYTHON}' -m venv --without-pip bare")
    output = as_user(f"! cmake -S {clone} -B b -DPython_EXECUTABLE=$PWD/bare/bin/python")
    assert "--system-site-packages" in output


def test_another_pybind11_is_refused_with_the_cure(clone):
    output = as_user(f"! cmake -S {clone} -B b", CXXFLAGS="-DPYBIND11_INTERNALS_VERSION=99")
    assert "unknown base type" in " ".join(output.split())


def test_without_highway_cmake_says_what_to_do_on_ubuntu_22_04(clone):
    output = as_user(f"! cmake -S {clone} -B b -DCMAKE_DISABLE_FIND_PACKAGE_hwy=ON")
    assert "Ubuntu 22.04" in " ".join(output.split()) and "git clone" in output


@pytest.mark.parametrize(
    ("symptom", "cure"),
    [
        ('type "ofdm_tx" referenced unknown base type "gr::block"', "pybind11-dev"),
        ("No module named 'gnuradio.gr'", "--system-site-packages"),
        ("Library not loaded: @rpath/libhwy.1.dylib", "DYLD_LIBRARY_PATH"),
    ],
)
def test_an_import_that_fails_gives_the_cure(symptom, cure):
    Path("broken/core").mkdir(parents=True)
    shutil.copy(ROOT / "python/zrm/_core/native.py", "broken/core")
    Path("broken/_zrm.py").write_text(f"raise ImportError({symptom!r})")
    assert cure in shell(f"! '{sys.executable}' -c 'import broken.core.native'")


def test_run_keeps_the_callers_directory_and_streams():
    done = subprocess.run(
        [ROOT / "run", "python", "-c", "import os; print(input(), os.getcwd())"],
        input="hi",
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == (f"hi {Path.cwd()}\n", "")


def run_with_only(clone, *tools, variables=(), **fakes):
    Path("bin").mkdir()
    for tool in ("bash", "dirname", "readlink", "mkdir", "grep", "cmp", "env", *tools):
        Path("bin", tool).symlink_to(shutil.which(tool))
    for name, script in fakes.items():
        Path("bin", name.replace("_", "-")).write_text(f"#!/bin/sh\n{script}\n")
        Path("bin", name.replace("_", "-")).chmod(0o755)
    environment = {"PATH": str(Path("bin").resolve()), "PYTHON": "none", **dict(variables)}
    done = subprocess.run([clone / "run", "zrm"], env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    return done.stderr


def test_without_apt_run_names_what_to_install(clone):
    assert "Install GNU Radio 3.10" in run_with_only(clone)


def test_an_ordinary_user_installs_packages_through_sudo(clone):
    output = run_with_only(
        clone, id="echo 1000", dpkg_query="true", apt_get="exit 1", sudo='echo "sudo $*" >&2'
    )
    assert "sudo env DEBIAN_FRONTEND=noninteractive apt-get install" in output


def test_in_conda_run_names_the_missing_packages_and_leaves_apt_alone(clone):
    Path("env/lib/python3.12/site-packages/gnuradio/gr").mkdir(parents=True)
    Path("env/conda-meta").mkdir()
    for package in ("cmake", "cxx-compiler", "libboost-devel", "ninja", "pybind11-global"):
        Path(f"env/conda-meta/{package}-1.0-0.json").touch()
    variables = {"CONDA_PREFIX": str(Path("env").resolve())}
    output = run_with_only(clone, "cksum", "cut", variables=variables, apt_get="echo apt >&2")
    assert output.endswith("run: conda install -c conda-forge libhwy pybind11\n")
    assert "apt" not in output
