#!/bin/sh
# Makes sure that a program is there: installs its packages through apt where that is possible, or says how to.
# usage: ensure-program.sh PROGRAM PACKAGE...
program=$1
shift
command -v "$program" >/dev/null 2>&1 && exit 0

if command -v apt-get >/dev/null 2>&1; then
    if [ "$(id -u)" = 0 ]; then
        as_root=env
    elif sudo -n true 2>/dev/null || { [ -t 0 ] && command -v sudo >/dev/null 2>&1; }; then
        as_root="sudo env"
    fi
    if [ -n "${as_root:-}" ]; then
        echo "$program is missing: installing it with apt-get." >&2
        $as_root apt-get update -qq >&2
        $as_root DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2
        command -v "$program" >/dev/null 2>&1 && exit 0
    fi
fi

echo "$program is missing. Install it, then run make again:" >&2
echo "    sudo apt-get install $*" >&2
if [ "$1" = gfortran ]; then
    echo "    brew install gcc" >&2
    echo "    conda install -c conda-forge gfortran" >&2
fi
exit 1
