"""Cross-compiles for 64-bit and 32-bit ARM, and runs the result under qemu-user."""

import re
from dataclasses import dataclass
from pathlib import Path

import pytest
from helpers import ROOT, run_zrm, shell
from installing import as_user

pytestmark = pytest.mark.timeout(2400)

# qemu gives every 64-bit processor AES. A Raspberry Pi 3 or 4 has none, so this hides it.
WITHOUT_AES = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <sys/auxv.h>

unsigned long getauxval(unsigned long type)
{
    unsigned long (*real)(unsigned long) = dlsym(RTLD_NEXT, "getauxval");
    return real(type) & (type == AT_HWCAP ? ~(HWCAP_AES | HWCAP_PMULL) : ~0ul);
}
"""


@dataclass
class Board:
    architecture: str
    triplet: str
    processor: str
    qemu: str

    @property
    def sysroot(self):
        return ROOT / "build" / f"sysroot-{self.architecture}"

    @property
    def folder(self):
        return ROOT / "build" / self.architecture

    @property
    def emulator(self):
        return f"{self.qemu} -L '{self.sysroot}'"

    @property
    def python(self):
        return self.sysroot / "usr/bin/python3-under-qemu"

    def configure(self, folder, options, flags=""):
        # The compiler's own C library is another release than the sysroot's, and they do not mix.
        usr, own = self.sysroot / "usr", shell(f"{self.triplet}-gcc -print-file-name=include")
        headers = [*usr.glob("include/c++/*"), *usr.glob(f"include/{self.triplet}/c++/*")]
        headers += [own.strip(), usr / "include" / self.triplet, usr / "include"]
        flags += " -nostdinc" + "".join(f" -isystem {folder}" for folder in headers)
        as_user(
            f"cmake -S '{ROOT}' -B '{folder}' -DCMAKE_SYSTEM_NAME=Linux "
            f"-DCMAKE_SYSTEM_PROCESSOR={self.processor} -DCMAKE_SYSROOT='{self.sysroot}' "
            f"-DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER {options}",
            CC=f"{self.triplet}-gcc",
            CXX=f"{self.triplet}-g++",
            # CMake's probe of the compiler drops -Werror, and with it any flag that follows.
            CXXFLAGS=f"{flags} -Werror",
        )


BOARDS = {
    "arm64": Board("arm64", "aarch64-linux-gnu", "aarch64", "qemu-aarch64 -cpu cortex-a72"),
    "armhf": Board("armhf", "arm-linux-gnueabihf", "armv7l", "qemu-arm -cpu cortex-a7"),
}


@pytest.fixture(scope="module", params=BOARDS)
def board(request):
    board = BOARDS[request.param]
    shell(f"'{ROOT}/tools/sysroot.sh' {board.architecture} '{board.sysroot}'")
    if board.architecture == "arm64":
        shim = board.sysroot / "without_aes.so"
        shim.with_suffix(".c").write_text(WITHOUT_AES)
        shell(f"{board.triplet}-gcc -shared -fPIC -o '{shim}' '{shim.with_suffix('.c')}'")
        board.qemu += f" -E LD_PRELOAD='{shim}'"
    real = board.python.with_name("python3")
    board.python.write_text(f'#!/bin/sh\nexec {board.emulator} -0 "$0" \'{real}\' "$@"\n')
    board.python.chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(request.getfixturevalue("tmp_path_factory").mktemp("arm"))
        [headers] = board.sysroot.glob("usr/include/python3.*")
        options = f"-DPython_EXECUTABLE='{board.python}' -DPython_INCLUDE_DIR='{headers}'"
        board.configure(board.folder, f"-DZRM_DEVELOPER=ON {options}")
        as_user(f"cmake --build '{board.folder}' -j 2")
    return board


def python_on(board, words):
    return as_user(f"'{board.python}' {words}", PYTHONPATH=str(board.folder / "python"))


def test_the_cpp_tests_pass(board):
    """They decode bursts recorded on x86, and send one through noise."""
    assert "No errors detected" in as_user(f"{board.emulator} '{board.folder}/tests/cpp/cpp_tests'")


def test_a_raspberry_pi_gets_vector_code_and_no_warning(board):
    printed = python_on(board, "-c 'from gnuradio import zrm; print(zrm.simd_target())'")
    assert re.fullmatch(r"(?i)neon\w*\n", printed)
    code = shell(f"{board.triplet}-objdump -d '{board.folder}/lib/libgnuradio-zrm.so'")
    assert not re.search(r"\t(aes\w+|pmull2?|vmull\.p64)\b", code)


def test_the_commands_exchange_a_file_with_this_machine(board, rng):
    Path("sent").write_bytes(data := rng.bytes(1500))
    run_zrm("tx", "sent", "--mcs", 4, "-o", "there.cf32")
    python_on(board, "-m gnuradio.zrm channel there.cf32 --snr 3 --cfo 2.5 -o noisy.cf32")
    python_on(board, "-m gnuradio.zrm rx noisy.cf32 -o received")
    python_on(board, "-m gnuradio.zrm tx received --mcs 7 -o back.cf32")
    assert run_zrm("rx", "back.cf32").stdout == data


def test_the_32_bit_raspberry_pi_os_compiles_vector_kernels():
    """Its compiler's default is ARMv6, whatever the board."""
    board = BOARDS["armhf"]
    shell(f"'{ROOT}/tools/sysroot.sh' armhf '{board.sysroot}'")
    board.configure("armv6", "-DZRM_PYTHON=OFF", "-marm -march=armv6+fp")
    as_user("cmake --build armv6 --target zrm_search")
    assert "N_NEON" in shell(f"find armv6/lib -name '*.o' | xargs {board.triplet}-nm -C")
