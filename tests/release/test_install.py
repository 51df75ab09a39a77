"""Each way to install ends with the module, the command and the blocks, away from the checkout."""

from pathlib import Path

import pytest
from helpers import ROOT, shell
from installing import SYSTEM_PYTHON, as_user, assert_blocks_work, assert_command_works

pytestmark = pytest.mark.timeout(900)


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
