#!/usr/bin/env bash
# Run tests on a copy of the package whose kernel is built with gcc's sanitizers, once for each path of the CPU.
#   tools/sanitize.sh PYTHON address,undefined|thread TEST...
set -euo pipefail
python=$(realpath -s "$1") sanitizers=$2
shift 2
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -r fastsim_cli tests pyproject.toml "$copy"
cd "$copy"

headers=$("$python" -c 'import sysconfig; print(sysconfig.get_paths()["include"])')
gcc -O1 -g -shared -fPIC -fsanitize="$sanitizers" -fno-sanitize-recover=all -DPy_LIMITED_API=0x030B0000 \
    -I"$headers" fastsim_cli/kernel/c/*.c -o fastsim_cli/kernel/_kernel.abi3.so
runtime=$(gcc -print-file-name="lib$([ "$sanitizers" = thread ] && echo tsan || echo asan).so")

# Python frees little at exit, so leaks say nothing. Older runtimes cannot start under address randomisation.
sanitized() {
    setarch -R env LD_PRELOAD="$runtime" PYTHONMALLOC=malloc OPENBLAS_NUM_THREADS=1 TSAN_OPTIONS=halt_on_error=1 \
        ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 "$python" "$@"
}
paths=$(sanitized -c 'from fastsim_cli.kernel import _kernel; print(*_kernel.PATHS)')
runs=()
for path in $paths; do
    FASTSIM_KERNEL=$path sanitized -m pytest -q -s -p no:cacheprovider --basetemp "$copy/$path" "$@" >"$path.log" 2>&1 &
    runs+=($!)
done
failed=0
for run in "${runs[@]}"; do wait "$run" || failed=1; done
tail -v -n 60 ./*.log
exit $failed
