name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    name: Debian ${{ matrix.debian }} on ${{ matrix.runner }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { debian: 12, runner: ubuntu-24.04 }
          - { debian: 13, runner: ubuntu-24.04 }
          - { debian: 12, runner: ubuntu-24.04-arm }
    container:
      image: debian:${{ matrix.debian }}
      # The tests leave orphans, which the first process must reap.
      options: --init
    env:
      LANG: C.UTF-8
      CCACHE_DIR: /var/cache/ccache
    steps:
      # Without git, the checkout would be an archive, and some tests ask git for the files.
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/cache@v4
        with:
          path: /var/cache/ccache
          key: ccache-${{ matrix.debian }}-${{ runner.arch }}-${{ github.sha }}
          restore-keys: ccache-${{ matrix.debian }}-${{ runner.arch }}-
      - run: ./run test
      - run: ./run docs

  conda:
    name: conda-forge
    runs-on: ubuntu-latest
    timeout-minutes: 30
    defaults:
      run:
        # A login shell has the environment activated.
        shell: bash -el -o pipefail {0}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: environment.yml
          cache-downloads: true
      - run: ./run demo
      - run: pip install .
      - run: printf hello | zrm tx --mcs 2 | zrm channel --snr 0 | zrm rx | grep hello
