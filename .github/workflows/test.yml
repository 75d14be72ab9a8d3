name: Test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      # With CI set, the tests that need root or the public captures would fail instead of skipping.
      - run: env -u CI ./test.sh

  windows:
    runs-on: windows-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: .\capstan.ps1 demo
      - run: .\capstan.ps1 show samples\web.pcap -f 'len>60&&tcp[13]&2=0'
      - run: .\capstan.cmd show samples\web.pcap -f "len>60&&tcp[13]&2=0"
        shell: cmd
      - run: |
          set CI=
          .\test.cmd
        shell: cmd

  macos:
    runs-on: macos-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: ./capstan demo
      - run: env -u CI dotnet test --configuration Release --settings tests/portable.runsettings
