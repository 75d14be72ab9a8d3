#!/usr/bin/env bash
# Writes the packages of the libraries and the tool to artifacts/packages.
set -euo pipefail
cd "$(dirname "$0")"

# The build folder is that of ./capstan, so whichever of the two runs second reuses the other's native code.
pack() {
    dotnet pack "src/$1" --configuration Release --artifacts-path artifacts/publish --output artifacts/packages \
        --disable-build-servers --nologo --verbosity quiet -p:RunAnalyzers=false "${@:2}"
}

# A tool's package takes all that is in its publish folder, leftovers too.
rm -rf artifacts/packages artifacts/publish/publish

if [[ $(uname -sm) == "Linux x86_64" ]] && { getconf GNU_LIBC_VERSION && { command -v clang || command -v gcc; }; } &>/dev/null; then
    pack Capstan.Cli --runtime linux-x64 -p:ArtifactsPivots=release
    systems=()
else
    echo "pack.sh: the native tool needs Linux x64 with glibc and clang or gcc, so every system gets the portable one" >&2
    systems=(-p:ToolPackageRuntimeIdentifiers=any)
fi
pack Capstan.Cli --runtime any -p:PublishAot=false

# Without a runtime, the package only tells the installer which of the two to fetch.
pack Capstan.Cli --no-build ${systems[@]+"${systems[@]}"}

for library in Capstan Capstan.Fleet Capstan.Live Capstan.Parquet; do
    pack "$library" --no-build
done
ls artifacts/packages/*
