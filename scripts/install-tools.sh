#!/usr/bin/env bash
# Installs the Debian packages of whichever programs are missing, where that is possible.
# Usage: install-tools.sh PROGRAM[=PACKAGE]...     (PROGRAM can be the path of a file)
# PROGRAM=PACKAGE:only takes just that program out of the package, into /usr/local/bin. It is for packages that would set up a server.
set -uo pipefail
PATH=$PATH:/usr/sbin:/sbin

missing=()
declare -A program_of
for tool in "$@"; do
    command -v "${tool%%=*}" >/dev/null || [[ -e ${tool%%=*} ]] || missing+=("${tool##*=}")
    program_of[${tool##*=}]=${tool%%=*}
done
((${#missing[@]} == 0)) && exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo -n "${as_root[@]}")
echo "Installing ${missing[*]}" >&2
give_up() { echo "Could not install $*; what needs that will not run." >&2; }
if ! command -v apt-get >/dev/null || ! "${as_root[@]}" true; then
    give_up "${missing[@]}"
    exit 0
fi
"${as_root[@]}" apt-get update -qq

unpack() (
    folder=$(mktemp -d) && cd "$folder" || exit
    trap 'rm -r "$folder"' EXIT
    apt-get download -qq "$2" 2>/dev/null && dpkg-deb --extract ./*.deb . || exit
    program=usr/bin/$1
    [[ -e $program ]] || program=usr/sbin/$1
    "${as_root[@]}" install "$program" /usr/local/bin/
)

# One unknown name would stop the rest. Ubuntu's chromium counts as unknown: it is a snap, which cannot read the tests' folders.
known=()
for package in "${missing[@]}"; do
    if [[ $package == *:only ]]; then
        unpack "${program_of[$package]}" "${package%:only}" || give_up "${program_of[$package]}"
    elif [[ $(LC_ALL=C apt-cache policy "$package") == *"Candidate: "[0-9]* ]]; then
        known+=("$package")
    else
        give_up "$package"
    fi
done
((${#known[@]} == 0)) || "${as_root[@]}" apt-get install -qq -y --no-install-recommends "${known[@]}" >/dev/null || give_up "${known[@]}"
