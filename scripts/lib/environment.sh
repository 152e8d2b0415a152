# shellcheck shell=bash
# Sets a fresh clone up. Sourced, from the root of the checkout, by the scripts that need it.

# Succeeds if Debian packages can be installed here without a question.
can_install_packages() {
  command -v apt-get >/dev/null && { [ "$(id -u)" = 0 ] || sudo -n true 2>/dev/null; }
}

# Installs Debian packages. The tests start their own servers, so one that is new is switched off:
# Debian would leave Caddy on port 80 for good.
install_packages() {
  local as_root=(env DEBIAN_FRONTEND=noninteractive) servers=() package
  [ "$(id -u)" = 0 ] || as_root=(sudo -n "${as_root[@]}")
  for package; do
    case $package in
    caddy | mosquitto) dpkg --status "$package" >/dev/null 2>&1 || servers+=("$package") ;;
    esac
  done
  echo "Installing $*" >&2
  "${as_root[@]}" apt-get update -qq >&2 &&
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@" >/dev/null || return
  if [ ${#servers[@]} -gt 0 ] && command -v systemctl >/dev/null; then
    "${as_root[@]}" systemctl disable --now --quiet "${servers[@]}" >&2 || :
  fi
}

find_python() {
  local name
  for name in ${PYTHON:-python3 python3.13 python3.12 python3.11}; do
    if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$name"
      return
    fi
  done
  echo "Latido needs Python 3.11 or later; install it, or name it in PYTHON." >&2
  return 2
}

make_venv() {
  local python
  python=$(find_python) || return
  if ! "$python" -c 'import ensurepip' 2>/dev/null; then
    if ! { can_install_packages && install_packages python3-venv; }; then
      echo "Python's venv module is missing; run: sudo apt-get install python3-venv" >&2
      return 2
    fi
  fi
  "$python" -m venv --clear "$1"
}

# use_environment EXTRAS [FOLDER] [CONSTRAINTS]: puts an environment with those extras first on the PATH.
use_environment() {
  local extras=$1 venv=$PWD/${2:-.venv} pins=${3:-constraints.txt} wanted
  wanted=$({ pwd; cat pyproject.toml "$pins"; } | cksum)
  if [ "$(cat "$venv/.has-$extras" 2>/dev/null)" != "$wanted" ]; then
    echo "Installing Latido into $venv; this takes a minute or two, once." >&2
    "$venv/bin/pip" --version >/dev/null 2>&1 || make_venv "$venv" || return
    "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile \
      --constraint "$pins" --editable ".[$extras]" >&2 || return
    echo "$wanted" >"$venv/.has-$extras"
  fi
  # Modules are compiled when first used, which is wasted unless the result may be kept.
  unset PYTHONDONTWRITEBYTECODE
  export PATH=$venv/bin:$PATH
}
