#!/usr/bin/env bash
# Installs missing oracles, checks the formatting, builds, packs, and runs every test. Arguments go to "dotnet test".
set -euo pipefail
cd "$(dirname "$0")"

# Nothing needs these before the native build, so they install while the code compiles.
scripts/install-tools.sh gcc /usr/include/stdio.h=libc6-dev tcpdump tshark capinfos=wireshark-common gzip zstd lz4 script=bsdutils /usr/bin/time=time pcapfix \
    ip=iproute2 nft=nftables openssl /usr/share/zoneinfo/Asia/Kolkata=tzdata chromium zsh fish promtool=prometheus:only systemd-analyze=systemd \
    ssh=openssh-client sshd=openssh-server:only "/usr/lib/$(uname -m)-linux-gnu/libwrap.so.0=libwrap0" nats-server=nats-server:only tcpflow \
    wine /usr/lib/wine/wine64=wine64 &
installing=$!
trap 'wait' EXIT

dotnet restore --disable-build-servers

# The build runs the analyzers and the style rules, so the formatter checks only what that cannot: white space, and the order of usings.
dotnet format whitespace --folder --exclude artifacts --verify-no-changes
dotnet format style --diagnostics IDE0161 --verify-no-changes --no-restore
dotnet build --configuration Release --no-restore --disable-build-servers

wait "$installing"

# The tests of the command run the binary that users run.
./capstan --version
export CAPSTAN_BINARY=$PWD/artifacts/cli/capstan
./pack.sh
export CAPSTAN_PACKAGES=$PWD/artifacts/packages

status=0
dotnet test --configuration Release --no-build --disable-build-servers "$@" | tee artifacts/test.log || status=$?
sed -nE 's/.*Failed: +([0-9]+), Passed: +([0-9]+), Skipped: +([0-9]+).*/\2 passed, \1 failed, \3 skipped/p' artifacts/test.log
exit "$status"
