#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# A scan that meets both devices and silence needs virtual time: see kernel/bus_tools_test.sh.
# shellcheck source=selftests/ktap.sh
. "$(dirname "$0")/../ktap.sh"

start_sim() {
	rtuctl sim --pty --link "$tmp/port" "$@" 2>"$tmp/sim" &
	wait_for grep -qs ready "$tmp/sim"
}

start_recorder() {
	socat -u "pty,rawer,link=$tmp/port" "create:$tmp/sent" &
	wait_for test -e "$tmp/sent"
	stty -F "$tmp/port" 4800
}

has_bytes() {
	[[ $(stat -c %s "$tmp/sent") -ge $1 ]]
}

test_more_devices_than_the_queue_holds() {
	start_sim hcv@1-40
	run rtuctl scan "$tmp/port" --addresses 40,1-39 --timeout 60s --output json
	assert_equal 0 "$status"
	assert_equal "$(seq 40)" "$(jq 'select(.answer == "ok") | .address' <<<"$stdout")"
	assert_matches "$stderr" '32 of 40 asked.*found 40'
}

test_exception_counts_as_found() {
	start_sim hcv@7
	run rtuctl scan "$tmp/port" --baud 9600 --addresses 7 --start 5000 --timeout 60s
	assert_equal 'ADDRESS  PROTOCOL  BAUD    FORMAT  ANSWER
7        modbus    9600    8N1     exception illegal-data-address' "$stdout"
	assert_equal 0 "$status"
}

test_stops_at_the_first() {
	start_sim hcv@3-4
	run rtuctl scan "$tmp/port" --addresses 3-4 --first --timeout 60s --output json
	assert_equal '0 3' "$status $(jq .address <<<"$stdout")"
}

test_sends_only_reads() {
	start_recorder
	run rtuctl scan "$tmp/port" --baud 115200 --protocol all --timeout 1us
	assert_equal '1 ' "$status $stdout"
	assert_contains "$stderr" 'no device answered'
	wait_for has_bytes $((247 * 8 + 256 * 4))
	assert_equal "$(seq -f '%g 3 0 0 0 1' 247)" \
		"$(od -An -v -tu1 -w8 -N$((247 * 8)) "$tmp/sent" | awk '{ NF = 6; print }')"
	assert_equal "$(seq -f '49 %g 6' 0 255)" \
		"$(od -An -v -tu1 -w4 -j$((247 * 8)) "$tmp/sent" | awk '{ NF = 3; print }')"
}

test_signal_restores_the_port() {
	local scan

	start_recorder
	rtuctl scan "$tmp/port" --try-baud 57600 --timeout 60s 2>"$tmp/err" &
	scan=$!
	wait_for has_bytes 8
	assert_equal 57600 "$(stty -F "$tmp/port" speed)"
	kill -INT "$scan"
	run wait "$scan"
	assert_equal '1 4800' "$status $(stty -F "$tmp/port" speed)"
	assert_contains "$(<"$tmp/err")" 'stopped before the end'
}

test_wrong_usage() {
	local option

	start_recorder
	for option in --addresses={0,256,9-3,1-,'1,,2',x,} --try-baud={fast,'9600,'} \
		--try-format=9X1 --protocol=text --table=file --start=65536; do
		run rtuctl scan "$tmp/port" "$option"
		assert_equal 2 "$status"
		assert_matches "$stderr" 'must be|broadcast'
	done
	[[ ! -s $tmp/sent ]] || fail 'something was sent'
}

ktap_main
