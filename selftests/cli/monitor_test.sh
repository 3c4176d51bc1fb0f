#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=selftests/ktap.sh
. "$(dirname "$0")/../ktap.sh"

READ='01 03 00 0B 00 02 B5 C9'
REPLY='01 03 04 00 00 D2 0F E6 97'
WRITE='01 06 00 00 01 00 88 5A'
DEAD='02 03 00 00 00 10 44 35'
EXCEPTION='02 83 02 30 F1'
DAMAGED='01 03 04 00 00 D2 0E E6 97'
FUEL='3E 01 07 00 98 00 F9 0A 55'

setup() {
	socat "pty,rawer,link=$tmp/port" "pty,rawer,link=$tmp/wire" &
	socat=$!
	wait_for test -e "$tmp/wire" -a -e "$tmp/port"
	stty -F "$tmp/port" 9600
	exec 3<>"$tmp/wire"
}

start_monitor() {
	rtuctl monitor "$tmp/port" --baud 9600 "$@" >"$tmp/out" 2>"$tmp/err" &
	monitor=$!
	wait_for grep -qs listening "$tmp/err"
}

# One write, which a newline in the data would split if printf made it.
put() {
	printf '%b' "$(sed -E 's/ *(..)/\\x\1/g' <<<"$*")" >"$tmp/bytes"
	cat "$tmp/bytes" >&3
}

meanings() {
	jq -c 'del(.time, .gap_us, .load, .flags, .frame, .protocol)' "$tmp/out"
}

test_table_and_summary() {
	start_monitor --count 5
	put "$READ $REPLY $DEAD $EXCEPTION $DAMAGED"
	wait "$monitor"
	assert_equal "WAY     ADDR  MEANING | FRAME
request    1  modbus read-holding start=11 count=2 | $READ
reply      1  modbus read-holding values=[0,53775] | $REPLY
request    2  modbus read-holding start=0 count=16 | $DEAD
reply      2  modbus read-holding EXCEPTION 02 illegal-data-address | $EXCEPTION
-          -  ERROR crc | $DAMAGED" "$(cut -c31- "$tmp/out")"
	assert_contains "$(<"$tmp/err")" 'frames 5, requests 2, replies 2, exception 1, crc 1, lost 0'
}

test_json_with_a_dead_device() {
	start_monitor --count 7 --output json
	put "$DEAD $WRITE $WRITE 01 10 0000 0003 06 0119 0405 0204 EB01 01 10 0000 0003 8008" \
		"11 0F 0013 000A 02 CD01 BF0B 11 05 00AC FF00 4E8B"
	wait "$monitor"
	assert_equal '{"address":2,"direction":"request","function":3,"operation":"read-holding","start":0,"count":16}
{"address":1,"direction":"request","function":6,"operation":"write-register","start":0,"values":[256]}
{"address":1,"direction":"reply","function":6,"operation":"write-register","start":0,"values":[256]}
{"address":1,"direction":"request","function":16,"operation":"write-registers","start":0,"count":3,"values":[281,1029,516]}
{"address":1,"direction":"reply","function":16,"operation":"write-registers","start":0,"count":3}
{"address":17,"direction":"request","function":15,"operation":"write-coils","start":19,"count":10,"values":[1,0,1,1,0,0,1,1,1,0]}
{"address":17,"direction":"request","function":5,"operation":"write-coil","start":172,"values":[1]}' \
		"$(meanings)"
	assert_equal "null $DEAD" "$(head -n 1 "$tmp/out" | jq -r '"\(.gap_us) \(.frame)"')"
}

test_mixed_protocols() {
	start_monitor --count 4 --output json --mixed
	put "31 01 06 6C $FUEL $READ"
	wait_for grep -q "$READ" "$tmp/out"
	printf 'say "hi"\r\n' >&3
	wait "$monitor"
	assert_equal '{"address":1,"direction":"request","function":6,"operation":"read"}
{"address":1,"direction":"reply","function":7,"operation":"periodic","temperature":0,"level":152,"frequency":2809}
{"address":1,"direction":"request","function":3,"operation":"read-holding","start":11,"count":2}
{"text":"say \"hi\"\r\n"}' "$(meanings)"
	assert_equal 'strela strela modbus text' "$(jq -r .protocol "$tmp/out" | xargs)"
}

test_send_takes_the_hex() {
	start_monitor --count 1
	put "$READ"
	wait "$monitor"
	rtuctl send "$tmp/port" --raw --reply none "$(sed -n '2s/.*| //p' "$tmp/out")"
	assert_equal "${READ,,}" "$(head -c 8 <&3 | od -An -tx1 | xargs)"
}

test_wireshark_dissects_and_pairs() {
	start_monitor --count 8 --capture "$tmp/bus.pcap" --mixed
	put "$DEAD $READ $REPLY $WRITE $WRITE $EXCEPTION $FUEL $DAMAGED"
	wait "$monitor"
	export HOME=$tmp XDG_CONFIG_HOME=$tmp
	run tshark -r "$tmp/bus.pcap" -T fields -E separator='|' -e _ws.col.Source \
		-e _ws.col.Protocol -e modbus.func_code -e modbus.request_frame -e modbus.regnum16 \
		-e modbus.regval_uint16 -e modbus.exception_code -e data.data
	assert_equal '0.0.1.0|Modbus RTU|3|||||
0.0.1.0|Modbus RTU|3|||||
0.0.0.1|Modbus RTU|3|2|11,12|0,53775||
0.0.1.0|Modbus RTU|6|||||
0.0.0.1|Modbus RTU|6|||||
0.0.0.2|Modbus RTU|3||||2|
0.0.0.1|strela||||||3e0107009800f90a55
|crc||||||0103040000d20ee697' "$stdout"
	run tshark -r "$tmp/bus.pcap" -o mbrtu.tcp.port:502 -Y 'modbus.func_code == 6' -T fields \
		-e _ws.col.Info
	assert_matches "$stdout" 'Query: .*Response: '
}

test_capture_on_stdout_is_whole_after_a_signal() {
	start_monitor --capture -
	put "$READ"
	wait_for grep -q mbrtu "$tmp/out"
	kill -TERM "$monitor"
	wait "$monitor"
	assert_equal a1b23c4d "$(od -An -N4 -tx4 "$tmp/out" | xargs)"
	assert_equal "${READ,,}" "$(tail -c 8 "$tmp/out" | od -An -tx1 | xargs)"
}

test_capture_that_cannot_be_written() {
	run rtuctl monitor "$tmp/port" --capture /dev/full
	assert_equal 1 "$status"
	assert_contains "$stderr" 'No space left'
	run rtuctl monitor "$tmp/port" --capture "$tmp/no/where"
	assert_equal 2 "$status"
	echo precious >"$tmp/old"
	run rtuctl monitor "$tmp/none" --capture "$tmp/old"
	assert_equal precious "$(<"$tmp/old")"
}

test_other_verbs_do_without_libpcap() {
	assert_lacks "$(ldd "$(command -v rtuctl)")" libpcap
}

test_stops_by_time() {
	run rtuctl monitor "$tmp/port" --duration 100ms --output json
	assert_equal '0 ' "$status $stdout"
	assert_contains "$stderr" '0.1 s: frames 0'
}

test_port_that_goes_away() {
	start_monitor
	kill "$socat"
	run wait "$monitor"
	assert_equal 1 "$status"
	assert_matches "$(<"$tmp/err")" 'the port is gone.*frames 0'
}

ktap_main
