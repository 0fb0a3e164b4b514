# Comes before each shell example. What a reader would leave running in another terminal goes to
# the background once it is up, and is ended by the next such command.
set -euo pipefail

keep_running() {
  local up=$1
  shift
  if [[ -e $HOME/pid ]]; then
    local last=$(<"$HOME/pid")
    kill "$last" 2>/dev/null || true
    while [[ $(ps -o stat= -p "$last") == [^Z]* ]]; do sleep 0.1; done
  fi
  : >"$HOME/log"
  "$@" >"$HOME/log" 2>&1 &
  echo $! >"$HOME/pid"
  until grep -qE "$up" "$HOME/log"; do
    kill -0 $! 2>/dev/null || { wait $! && break || { cat "$HOME/log" && return 1; }; }
    sleep 0.1
  done
  cat "$HOME/log"
}

windstrip() {
  case ${1-} in
    run) keep_running 'LEDs \(' "$NODE" "$WINDSTRIP" "$@" ;;
    *) "$NODE" "$WINDSTRIP" "$@" ;;
  esac
}

node() { keep_running '^example evaluated' "$NODE" --import "$TSX" "$EVALUATE" "$@"; }

npx() {
  case $1 in
    windstrip) "$@" ;;
    tsx) node "${@:2}" ;;
    *) echo "npx $1 cannot run here" >&2 && return 127 ;;
  esac
}

# A reader is slow enough for the unit to have registered.
curl() {
  "$CURL" --disable --noproxy '*' --connect-to ::127.0.0.1: --silent --show-error --fail \
    --retry 30 --retry-delay 1 --retry-all-errors "$@"
}

# As in one terminal, a block has the variables and functions of those before it.
if [[ -e $HOME/terminal ]]; then source "$HOME/terminal"; fi
trap '{ export -p && declare -f; } >"$HOME/terminal"' EXIT
set -a
