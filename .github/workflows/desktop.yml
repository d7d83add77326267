name: Desktop VS Code
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read
jobs:
  desktop:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-latest]
        vscode: [stable, 1.106.3]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: npm ci
      - run: ${{ runner.os == 'Linux' && 'xvfb-run -a ' || '' }}npm run test:desktop
        env:
          VSCODE_VERSION: ${{ matrix.vscode }}
