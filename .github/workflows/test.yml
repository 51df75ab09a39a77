name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    name: Debian ${{ matrix.debian }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        debian: [12, 13]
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
          key: ccache-${{ matrix.debian }}-${{ github.sha }}
          restore-keys: ccache-${{ matrix.debian }}-
      - run: ./run test
      - run: ./run docs
