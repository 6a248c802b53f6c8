#!/bin/sh
# Makes sure that gfortran is there: installs it through apt where that is possible, or says how to.
command -v "${FC:-gfortran}" >/dev/null 2>&1 && exit 0

if command -v apt-get >/dev/null 2>&1; then
    if [ "$(id -u)" = 0 ]; then
        as_root=env
    elif sudo -n true 2>/dev/null || { [ -t 0 ] && command -v sudo >/dev/null 2>&1; }; then
        as_root="sudo env"
    fi
    if [ -n "${as_root:-}" ]; then
        echo "gfortran is missing: installing it with apt-get." >&2
        $as_root apt-get update -qq >&2
        $as_root DEBIAN_FRONTEND=noninteractive apt-get install -y -qq gfortran >&2
        command -v gfortran >/dev/null 2>&1 && exit 0
    fi
fi

cat >&2 <<'MESSAGE'
gfortran is missing. Install it with one of these, then run make again:
    sudo apt-get install gfortran
    brew install gcc
    conda install -c conda-forge gfortran
MESSAGE
exit 1
