# Builds release 0.1.0 from its commit, once: its command, and the benchmarks' program with its library. Sourced by a suite.
# CAPSTAN_BENCH_RELEASE names a command that is built already.

release_commit=d9832fe
release_folder=artifacts/bench/release
release=${CAPSTAN_BENCH_RELEASE:-$release_folder/source/artifacts/cli/capstan}
release_jit=$release_folder/jit/Capstan.Benchmarks
release_native=$release_folder/native/Capstan.Benchmarks

if [[ ! -e $release_folder/source ]]; then
    mkdir -p "$release_folder/unpacking"
    git archive "$release_commit" | tar -x -C "$release_folder/unpacking"
    mv "$release_folder/unpacking" "$release_folder/source"
fi
[[ -n ${CAPSTAN_BENCH_RELEASE:-} ]] || "$release_folder/source/capstan" --version >/dev/null
[[ -x $release_jit && -x $release_native ]] || build "$release_folder/source" "$release_folder"
