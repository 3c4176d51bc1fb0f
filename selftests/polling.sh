# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154,SC2034 # shares its variables with ktap.sh and the tests
# For the tests of rtuctl poll, after ktap.sh.

sim='' service=''

# play NAME DEVICE...: on a pty, linked as $tmp/NAME. Sets sim.
play() {
	[[ -p $tmp/$1.in ]] || mkfifo "$tmp/$1.in"
	rtuctl sim --pty --link "$tmp/$1" "${@:2}" <>"$tmp/$1.in" >/dev/null &
	sim=$!
	wait_for test -e "$tmp/$1"
}

# direct NAME LINE: for that simulator's input.
direct() {
	echo "$2" >"$tmp/$1.in"
}

# configure LINE...: $tmp/poll.ini.
configure() {
	printf '%s\n' "$@" >"$tmp/poll.ini"
}

# has COUNT PATTERN FILE: at least so many lines match.
has() {
	[[ -e $3 ]] && (($(grep -Ec -- "$2" "$3" || :) >= $1))
}

# more COUNT PATTERN FILE: waits for so many new lines.
more() {
	wait_for has $(($1 + $(grep -Ec -- "$2" "$3" || :))) "$2" "$3"
}

# serve_to STDOUT: runs $tmp/poll.ini, with its messages in $tmp/log. Sets service.
serve_to() {
	rtuctl poll --config "$tmp/poll.ini" >"$1" 2>"$tmp/log" &
	service=$!
	wait_for has 1 ready: "$tmp/log"
}

serve() {
	serve_to "$tmp/out"
}

reload() {
	local before

	before=$(grep -c reloaded: "$tmp/log" || :)
	kill -HUP "$service"
	wait_for has $((before + 1)) reloaded: "$tmp/log"
}

# Fails unless it ends in good order.
stop() {
	kill "$1"
	wait "$1"
}
