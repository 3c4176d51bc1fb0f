#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# All devices on one virtual bus, with the module at both ends.
# shellcheck source=selftests/ktap.sh
. "$(dirname "$0")/../ktap.sh"
export RTU_TRANSPORT=kernel

TTY=/dev/ttyV0

setup() {
	echo 1 >/sys/class/tty/ttyV0/reset
	echo 1 >/sys/class/tty/ttyV1/reset
	wait_for test ! -e /sys/class/rtu/rtu0 -a ! -e /sys/class/rtu/rtu1
}

start_sim() {
	rtuctl sim /dev/ttyV1 "$@" 2>"$tmp/sim" &
	wait_for grep -qs ready "$tmp/sim"
}

start_mixed_bus() {
	rtuctl attach $TTY --baud 19200 --format 8E1 --foreground >"$tmp/line" &
	wait_for test -e /sys/class/rtu/rtu0
	# 49 and 62 are Strela's prefixes.
	start_sim --baud 19200 --format 8E1 hy-wds6e@1 hcv@49 mk-26-2-01@62 mk-26-2@4 prc-rh@5 "$@"
}

act() {
	rtuctl "do" $TTY "$@"
}

# polled JQ_FILTER ARGUMENT...
polled() {
	rtuctl poll $TTY "${@:2}" --output json >"$tmp/readings"
	jq -r "$1" "$tmp/readings" | sort | xargs
}

test_polls_a_mixed_bus() {
	local filter='.fields | (.air_temperature // .air_velocity // .wind_speed // .level).value'

	start_mixed_bus strela@1,level=11 strela@62,level=22,settle_time=2s
	assert_equal "11 16.4 21.32 22 25.566 4.37 5.2" "$(polled "$filter" --repeat 1 hy-wds6e@1 \
		hcv@49 mk-26-2-01@62 mk-26-2@4 prc-rh@5 strela@1 strela@62)"
	assert_equal "0 0 0" "$(cat /sys/class/rtu/rtu0/statistics/{rx_crc_errors,rx_junk_bytes,timeouts} |
		xargs)"
	assert_equal 3 "$(poll-sensor /dev/rtu0 prc-rh@5 | grep -c '^humidity 46.53 %')"
}

test_sets_up_the_station_beside_other_devices() {
	start_mixed_bus strela@1
	assert_contains "$(act hy-wds6e@1 set-address 20)" "address  20"
	act hy-wds6e@20 set-time 2031-05-07T16:03:00
	assert_contains "$(act hy-wds6e@20 get-time)" "2031-05-07 16:03"
	assert_contains "$(act mk-26-2@4 set-address 40)" "address  40"
}

test_strela_streams() {
	start_mixed_bus strela@1,level=152,temperature=0
	assert_equal "152 152 152" "$(polled .fields.level.value strela@1,mode=stream --repeat 3)"
	assert_equal "152 152" "$(polled .fields.level.value strela@1,mode=text-stream --repeat 2)"
	assert_equal 152 "$(polled .fields.level.value strela@1,mode=text --repeat 1)"
	act strela@1 start-output
	assert_contains "$(act strela@1,mode=listen read)" 152
}

test_follows_a_device_to_other_line_settings() {
	start_sim hcv@1
	assert_contains "$(act hcv@1 set-baud 57600)" 57600
	assert_contains "$(act hcv@1 set-parity odd --baud 57600)" 8O1
	assert_contains "$(act hcv@1 read --baud 57600 --format 8O1)" "4.37 m/s"
	run act hcv@1 read
	assert_equal 1 "$status"
}

test_follows_the_station_on_an_attached_line() {
	rtuctl attach $TTY --baud 9600 --format 8E1 --foreground >"$tmp/line" &
	wait_for test -e /sys/class/rtu/rtu0
	start_sim hy-wds6e@1
	assert_contains "$(rtuctl "do" /dev/rtu0 hy-wds6e@1 set-serial 19200 8N1)" 19200
	assert_equal "9600 8E1" "$(rtuctl show $TTY --output json | jq -r '"\(.baud) \(.format)"')"
}

test_changes_nothing_that_the_port_cannot_follow() {
	start_sim hcv@1 --format 8N1
	echo 1 >/sys/class/tty/ttyV0/no_parity
	run act hcv@1 set-parity odd --format 8N1
	assert_contains "$stderr" "nothing was changed"
	assert_contains "$(act hcv@1 read --format 8N1)" "4.37 m/s"
}

ktap_main
