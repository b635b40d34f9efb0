# This workflow has been linted with actionlint, but has not yet run on a hosted runner.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    name: Every test and linter
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  distributions:
    name: ${{ matrix.distribution }} on ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted, lyrical]
        runner: [ubuntu-24.04]
        include:
          - distribution: jazzy
            runner: ubuntu-24.04-arm
    runs-on: ${{ matrix.runner }}
    container: ros:${{ matrix.distribution }}-ros-base
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - name: Install what package.xml names
        run: |
          apt-get update
          apt-get install -y curl
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install -y --from-paths . --ignore-src --rosdistro "$ROS_DISTRO"
      - uses: dtolnay/rust-toolchain@stable
      - name: Build and test
        run: |
          # shellcheck disable=SC1090
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          ./run test
