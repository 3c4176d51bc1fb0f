#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# monitor, scan and gateway on the virtual bus.
# shellcheck source=selftests/ktap.sh
. "$(dirname "$0")/../ktap.sh"

export RTU_TRANSPORT=kernel
PORT=/dev/ttyV0
KNOBS=/sys/class/tty/ttyV0

setup() {
	local n

	for n in 0 1 2; do
		echo 1 >/sys/class/tty/ttyV$n/reset
	done
}

# start NAME READY COMMAND...: sets pid, once its stderr says READY.
start() {
	"${@:3}" >"$tmp/$1" 2>"$tmp/$1.err" &
	pid=$!
	wait_for grep -qs "$2" "$tmp/$1.err"
}

start_hcv() {
	start sim ready rtuctl sim /dev/ttyV1 --baud "$1" --format "$2" "hcv@$3"
}

settings() {
	rtuctl show $PORT --output json | sed -E 's/.*"baud":([0-9]+),"format":"(...)".*/\1 \2/'
}

found() {
	sed -E '1d; s/ +/ /g' <<<"$stdout"
}

test_monitor_beside_a_master() {
	local name monitors=()

	start_hcv 9600 8E1 1
	rtuctl attach $PORT --baud 9600 --format 8E1
	start own listening rtuctl monitor $PORT --count 120 --output json
	monitors+=("$pid")
	start tap listening rtuctl monitor /dev/ttyV2 --baud 9600 --format 8E1 --count 120 \
		--output json
	monitors+=("$pid")
	rtuctl read $PORT 1 holding 0 2 --repeat 60 --interval 0 >/dev/null
	for pid in "${monitors[@]}"; do
		wait "$pid"
	done
	assert_equal "$(sed 's/.*"frame"//' "$tmp/own")" "$(sed 's/.*"frame"//' "$tmp/tap")"
	assert_equal '60 0' "$(grep -c '"sent"' "$tmp/own") $(grep -c '"sent"' "$tmp/tap" || :)"
	# t3.5 is 4010 us, and 17 characters with two such gaps fill 71 % of the time.
	for name in own tap; do
		assert_matches "$(jq -rs '[(map(.gap_us) | sort[60]), (.[-1].load | floor),
					   .[-2:][].direction] | join(" ")' "$tmp/$name")" \
			'^4... (6[89]|7[012]) request reply$'
	done
}

test_monitor_counts_what_it_lost() {
	rtuctl attach $PORT --baud 921600
	start out listening rtuctl monitor $PORT --output json
	kill -STOP "$pid"
	rtuctl send $PORT 0107 --reply none --repeat 1100 --interval 0
	kill -CONT "$pid"
	wait_for grep -q . "$tmp/out"
	rtuctl send $PORT 01070000 --raw --reply none
	kill "$pid"
	wait "$pid"
	assert_equal '76 null null crc' "$(tail -n 2 "$tmp/out" | jq -r '.lost, .error' | xargs)"
	assert_contains "$(<"$tmp/out.err")" 'frames 1025, requests 1024, replies 0, crc 1, lost 76'
}

test_scan_finds_baud_rate_and_parity() {
	start_hcv 38400 8O1 2
	start fuel ready rtuctl sim /dev/ttyV2 --baud 19200 --format 8N1 strela@3
	rtuctl attach $PORT --baud 4800 --format 8N2
	echo 1 >$KNOBS/standard_baud
	run rtuctl scan $PORT --addresses 1-3 --protocol all --try-baud 14400,19200,38400 \
		--try-format 8E1,8N1,8O1
	assert_equal $'3 strela 19200 8N1 ok\n2 modbus 38400 8O1 ok' "$(found)"
	assert_contains "$stderr" 'cannot do baud=14400'
	assert_equal '0 4800 8N2' "$status $(settings)"
}

test_scan_finds_a_slow_device() {
	start_hcv 9600 8E1 2
	echo 150000 >$KNOBS/stall_us
	run rtuctl scan $PORT --baud 9600 --format 8E1 --addresses 1-2
	assert_equal '2 modbus 9600 8E1 late' "$(found)"
}

test_scan_hints() {
	echo 1 >$KNOBS/echo
	run rtuctl scan $PORT --addresses 1
	assert_equal '1 ' "$status $stdout"
	assert_contains "$stderr" 'use --echo'
	echo 0 >$KNOBS/echo
	rtuctl send /dev/ttyV1 --baud 9600 --format 8O1 0107 --reply none --interval 50ms &
	run rtuctl scan $PORT --baud 9600 --format 8E1 --addresses 1-10
	assert_equal '1 ' "$status $stdout"
	assert_contains "$stderr" 'parity or framing errors'
}

test_scan_keeps_the_speed_for_others() {
	start_hcv 9600 8E1 1
	rtuctl attach $PORT --baud 9600 --format 8E1
	start out listening rtuctl monitor $PORT
	run rtuctl scan $PORT --try-baud all
	assert_equal 1 "$status"
	assert_contains "$stderr" 'has other clients'
	run rtuctl scan $PORT --addresses 1-3
	assert_equal '1 modbus 9600 8E1 ok' "$(found)"
}

test_interrupted_scan_restores_before_others_send() {
	local reader

	start_hcv 9600 8E1 1
	rtuctl attach $PORT --baud 9600 --format 8E1
	assert_equal '9600 8E1' "$(settings)"
	start scan asked rtuctl scan $PORT --try-baud 57600 --try-format 8N1 --timeout 1s
	assert_equal '57600 8N1' "$(settings)"
	rtuctl read $PORT 1 holding 0 &
	reader=$!
	# In virtual time, this is five turns that the reader would have had.
	sleep 5
	kill -INT "$pid"
	run wait "$pid"
	assert_equal '1 9600 8E1' "$status $(settings)"
	wait "$reader"
}

test_gateway_outlives_its_adapter() {
	start_hcv 19200 8E1 1
	run rtuctl attach $PORT --baud 19200 --format 8E1
	rtuctl gateway "$stdout" >"$tmp/where" 2>"$tmp/err" &
	wait_for test -s "$tmp/where"
	assert_equal 127.0.0.1:502 "$(head -n 1 "$tmp/where")"
	mbpoll -1 127.0.0.1
	echo 1 >$KNOBS/unplug
	run mbpoll -1 127.0.0.1
	assert_contains "$stderr" 'Gateway path unavailable'
	# This bus may now get the number that the gateway was given.
	rtuctl attach /dev/ttyV2
	echo 0 >$KNOBS/unplug
	wait_for grep -q 'ttyV0 is back' "$tmp/err"
	mbpoll -1 127.0.0.1
}

ktap_main
