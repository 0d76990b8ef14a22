# Stand-ins for a router's programs. They send nothing and never wait: each hands its arguments to
# tests/deployment/stand_ins.py, and prints the answer. They are functions, which a shell prefers
# to the programs on PATH and to BusyBox's own applets alike.

exec 8>"/dev/fd/$REQUESTS" 9<"/dev/fd/$ANSWERS"

_ask() {
	{ printf '%s\037' "$@"; echo; } >&8
	# A signal may interrupt the first reading. If the test has gone, so must the script.
	IFS= read -r _answer <&9 || IFS= read -r _answer <&9 || kill -KILL 0
	printf '%b' "${_answer#* }"
	return "${_answer%% *}"
}

uci() { _ask uci "$@"; }
wifi() { _ask wifi "$@"; }
ping() { _ask ping "$@"; }
ip() { _ask ip "$@"; }
logger() { _ask logger "$@"; }
sleep() { _ask sleep "$@"; }
cut() { _ask cut "$@"; }

cat() {
	case $1 in /lib/*) _ask cat "$@" ;; *) command cat "$@" ;; esac
}

# BusyBox's own date reads and writes all times. Only the present is made up.
date() {
	case " $* " in *' -d '*) command date "$@" ;; *) command date -d "@$(_ask clock)" "$@" ;; esac
}

# Only a shell without applets can lack ip. In any other, the real one would take its place.
if [ -n "$WITHOUT_IP" ]; then
	unset -f ip
	! command -v ip >/dev/null || exit 99
fi

[ "$(command -v ping)" = ping ] || exit 99
