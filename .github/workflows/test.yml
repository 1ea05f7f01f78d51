name: Test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    # Debian has the Chromium and Python 3.14 that scripts/setup installs. The tests' network
    # namespace needs the privilege.
    container:
      image: debian:13
      options: --privileged
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v5
      - run: git config --global --add safe.directory "$PWD"
      - run: scripts/test
