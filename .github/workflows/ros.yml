# Not yet run: it was written with no access to GitHub's runners. `.ci/run` is what has been run.
name: ROS 2
on: [push, pull_request]
permissions:
  contents: read

jobs:
  colcon:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, lyrical]
    runs-on: ubuntu-latest
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - name: Install
        run: |
          apt-get update && apt-get install -y python3-venv
          source /opt/ros/${{ matrix.distro }}/setup.bash
          make install
      - name: Build and test
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          source .venv/bin/activate
          python -m colcon build
          source install/setup.bash
          # ROS's own pytest plugins are for an older pytest.
          export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 RATNAV_REQUIRE_TF=1
          python -m colcon test --python-testing pytest --event-handlers console_direct+ --return-code-on-test-failure
