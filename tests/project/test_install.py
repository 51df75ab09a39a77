"""Each way to install ends with the module, the command and the blocks, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, shell

pytestmark = [pytest.mark.timeout(900), pytest.mark.xdist_group("install")]
SYSTEM_PYTHON = Path(sys.executable).resolve()
GIT = "git -c user.name=test -c user.email=test@localhost"


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """Of the work tree, as Windows' git would check it out."""
    folder = tmp_path_factory.mktemp("install")
    shutil.copytree(
        ROOT, folder / "origin", ignore=shutil.ignore_patterns("build", ".git", "__pycache__")
    )
    shell(f"git init -q && git add -A && {GIT} commit -qm copy", cwd=folder / "origin")
    shell("git clone -q -c core.autocrlf=true origin clone", cwd=folder)
    return folder / "clone"


def as_user(command, **variables):
    """With nothing of ./run's environment but its compiler cache."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("GRC_", "PYTHON", "XDG_STATE_HOME"))
    }
    path = [each for each in kept["PATH"].split(os.pathsep) if not each.startswith(sys.prefix)]
    home = Path("home").resolve()
    home.mkdir(exist_ok=True)
    kept |= {
        "PATH": os.pathsep.join(path),
        "HOME": str(home),
        "CCACHE_DIR": shell("ccache --get-config cache_dir").strip(),
        "XDG_CONFIG_HOME": os.environ.get("XDG_CONFIG_HOME", str(Path.home() / ".config")),
        "CXX": "c++",
        "CXXFLAGS": "-Werror",
        "CMAKE_GENERATOR": "Ninja",
    }
    return shell(command, env=kept | variables)


def assert_command_works(command):
    assert as_user(f"printf hello | {command} tx | {command} rx 2>/dev/null") == "hello"


def assert_blocks_work(preamble=""):
    example = ROOT / "examples/headless_test.grc"
    assert "passed" in as_user(
        f"{preamble}\ngrcc -o . '{example}' && '{SYSTEM_PYTHON}' headless_test.py"
    )


def build(clone, prefix):
    folder = clone / "build/cmake"
    as_user(
        f"cmake -S {clone} -B {folder} -DCMAKE_INSTALL_PREFIX={prefix} && cmake --build {folder} "
        "-j 2"
    )
    return folder


def test_cmake_installs_into_any_prefix_and_uninstalls(clone):
    folder, prefix = build(clone, "/usr/local"), Path("my prefix").resolve()
    advice = as_user(f"cmake --install {folder} --prefix '{prefix}'")
    assert "is not on Python's path" in advice
    assert_command_works(f"'{prefix}/bin/zrm'")
    assert_blocks_work("\n".join(line for line in advice.splitlines() if "export " in line))

    as_user(
        f"cmake -S '{ROOT}/examples/cpp' -B app -DCMAKE_PREFIX_PATH='{prefix}' && cmake --build app"
    )
    assert "II:m=5,q=4 carried 17 bits" in as_user("app/round_trip")

    as_user(f"cmake --build {folder} --target uninstall")
    assert [path for path in prefix.rglob("*") if not path.is_dir()] == []


def test_cpack_makes_a_deb_for_the_systems_own_paths(clone):
    as_user(
        f"cpack --config {build(clone, '/usr')}/CPackConfig.cmake && dpkg-deb -x gr-zrm_*.deb root"
    )
    assert "libgnuradio-runtime" in shell("dpkg-deb -f gr-zrm_*.deb Depends")
    assert "py3clean" in shell("dpkg-deb --info gr-zrm_*.deb prerm")
    assert_command_works("root/usr/bin/zrm")
    usr = Path("root/usr").resolve()
    assert_blocks_work(
        f"export PYTHONPATH={usr}/lib/python3/dist-packages "
        f"GRC_BLOCKS_PATH={usr}/share/gnuradio/grc/blocks"
    )


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_into_a_venv_and_one_command_tells_companion(source, clone):
    as_user(f"'{SYSTEM_PYTHON}' -m venv --system-site-packages venv")
    if source == "wheel":
        as_user(f"venv/bin/pip wheel --no-deps -w . {clone}", SKBUILD_BUILD_DIR="build/wheel")
        as_user("venv/bin/pip install gr_zrm-*.whl")
    else:
        as_user(f"venv/bin/pip install git+file://{clone}", SKBUILD_BUILD_DIR="build/git")
    as_user("venv/bin/python -c 'from gnuradio import zrm'")
    # GNU Radio's bindings need the numpy that they were built against.
    assert not list(Path("venv").glob("lib/*/site-packages/numpy"))
    assert_command_works("venv/bin/zrm")
    as_user("printf x | venv/bin/zrm tx -o a.sigmf-meta && venv/bin/zrm grc --register")
    assert_blocks_work()
    as_user(f"venv/bin/zrm grc --unregister && ! '{SYSTEM_PYTHON}' -c 'import gnuradio.zrm'")


def test_a_windows_clone_keeps_its_scripts_runnable(clone):
    assert b"\r" not in (clone / "run").read_bytes() + (clone / "tools/setup.sh").read_bytes()
    assert "usage" in shell(f"{clone}/run --help")


def test_a_python_without_gnu_radio_is_refused_with_the_cure(clone):
    as_user(f"'{SYSTEM_PYTHON}' -m venv --without-pip bare")
    output = as_user(f"! cmake -S {clone} -B b -DPython_EXECUTABLE=$PWD/bare/bin/python")
    assert "--system-site-packages" in output


def test_another_compiler_abi_is_refused_with_the_cure(clone):
    output = as_user(f"! cmake -S {clone} -B b", CXXFLAGS="-fabi-version=11")
    assert "unknown base type" in " ".join(output.split())


@pytest.mark.parametrize(
    ("symptom", "cure"),
    [
        ('type "ofdm_tx" referenced unknown base type "gr::block"', "pybind11-dev"),
        ("No module named 'gnuradio.gr'", "--system-site-packages"),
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


def run_with_only(clone, *tools, **fakes):
    Path("bin").mkdir()
    for tool in ("bash", "dirname", "readlink", "mkdir", "grep", "cmp", "env", *tools):
        Path("bin", tool).symlink_to(shutil.which(tool))
    for name, script in fakes.items():
        Path("bin", name.replace("_", "-")).write_text(f"#!/bin/sh\n{script}\n")
        Path("bin", name.replace("_", "-")).chmod(0o755)
    environment = {"PATH": str(Path("bin").resolve()), "PYTHON": "none"}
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
