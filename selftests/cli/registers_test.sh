#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# read, write and send on ptys, against libmodbus and against scripted replies.
# shellcheck source=selftests/ktap.sh
. "$(dirname "$0")/../ktap.sh"
export RTU_TRANSPORT=portable

Q=010300000001840A
R=01030211117418
port='' device=''

# start PROGRAM [ARG]...: sets port and device.
start() {
	rm -f "$tmp/port"
	"$@" >"$tmp/port" &
	device=$!
	wait_for test -s "$tmp/port"
	port=$(<"$tmp/port")
}

# ask VERB ARG...: for a device that will answer.
ask() {
	run rtuctl "$1" "$port" "${@:2}" --timeout 30s
}

# expect_json MEMBERS: the output is one record, with these after the time.
expect_json() {
	assert_matches "$stdout" '^\{"time":"[0-9]{4}-[0-9-]{5}T[0-9:]{8}\.[0-9]{3}Z",'
	assert_equal "$1}" "${stdout#*Z\",}"
}

expect_usage_error() {
	run rtuctl "${@:2}"
	assert_equal 2 "$status"
	assert_equal "" "$stdout"
	assert_contains "$stderr" "$1"
}

test_reads_each_table() {
	start libmodbus-device
	ask read 1 holding 010 2
	assert_equal 0 "$status"
	assert_equal $'10\t110\n11\t111' "$stdout"
	assert_equal 1 "$(grep -c 'best effort' <<<"$stderr")"
	ask read 1 input 0x10 --output json
	expect_json '"address":1,"values":[1016]'
	ask read 1 discrete 2 5 --output json
	expect_json '"address":1,"values":[0,1,0,0,1]'
	ask write 1 coil 1 on 0 1
	ask write 1 coil 5 1
	ask read 1 coil 0 6 --output json
	expect_json '"address":1,"values":[0,1,0,1,0,1]'
}

test_types_have_their_bits_and_come_back_exact() {
	local type value words

	start libmodbus-device
	while read -r type value words; do
		ask write 1 holding 0 "$value" --as "$type" --output json
		expect_json '"address":1,"written":1'
		ask read 1 holding 0 "$(jq length <<<"[$words]")" --output json
		expect_json '"address":1,"values":['"$words]"
		ask read 1 holding 0 --as "$type" --output json
		expect_json '"address":1,"values":['"$value]"
	done <<-EOF
	i16 -32768 32768
	u16:ba 1 256
	i32:cdab -2 65534,65535
	u32:badc 4278190080 255,0
	f32 0.1 15820,52429
	f32:dcba -1.5 0,49343
	u64 18446744073709551615 65535,65535,65535,65535
	i64:cdab -9223372036854775807 1,0,0,32768
	f64 0.30000000000000004 16339,13107,13107,13108
	EOF
}

test_what_is_no_number_is_null() {
	start libmodbus-device
	ask write 1 holding 0 0x7fc0 0 0xff80 0
	ask read 1 holding 0 2 --as f32 --output json
	expect_json '"address":1,"values":[null,null]'
	ask read 1 holding 0 2 --as f32
	assert_equal $'0\tnan\n2\t-inf' "$stdout"
}

test_mask_and_write_with_read() {
	start libmodbus-device
	ask write 1 holding 4 0x12
	ask write 1 holding 4 0xf2 0x25 --mask
	ask write 1 holding 5 7 8 --read 4,4 --output json
	expect_json '"address":1,"values":[23,7,8,107]'
}

test_multiple_picks_the_function() {
	start scripted-device 011000010001020007E643=0110000100015009 \
		010F000100010101D297=010F00010001C5CB
	ask write 1 holding 1 7 --multiple
	assert_equal 0 "$status"
	ask write 1 coil 1 1 --multiple
	assert_equal 0 "$status"
}

test_failures_are_records_too() {
	start libmodbus-device
	ask read 1 holding 2000 --output json
	assert_equal 1 "$status"
	expect_json '"address":1,"error":"exception","exception":"illegal-data-address","code":2'
	run rtuctl read "$port" 2 holding 0 --timeout 20ms --output json
	assert_equal 1 "$status"
	expect_json '"address":2,"error":"timeout"'
	assert_contains "$stderr" "check the address"
}

test_repeats_with_and_without_an_interval() {
	start libmodbus-device
	ask read 1 input 5 --repeat 101 --interval 0 --output json
	assert_equal 0 "$status"
	assert_equal 101 "$(grep -c '"values":\[1005\]' <<<"$stdout")"
	ask read 1 input 5 2 --repeat 3 --interval 10ms
	assert_equal 3 "$(grep -c 'Z 1005 1006$' <<<"$stdout")"
}

test_stops_cleanly_on_a_signal_or_a_closed_pipe() {
	local before reader

	start libmodbus-device
	before=$(stty -F "$port" -g)
	rtuctl read "$port" 1 input 0 --interval 0 --timeout 30s --baud 57600 >"$tmp/out" &
	reader=$!
	wait_for test -s "$tmp/out"
	kill $reader
	wait $reader
	assert_equal "" "$(grep -v 'Z 1000$' "$tmp/out")"
	assert_equal "$before" "$(stty -F "$port" -g)"
	rtuctl read "$port" 1 input 0 --interval 1ms --timeout 30s --baud 57600 | head -n 1
	assert_equal "$before" "$(stty -F "$port" -g)"
}

test_output_that_is_lost_is_a_failure() {
	start libmodbus-device
	rtuctl read "$port" 1 input 0 --timeout 30s 2>"$tmp/err" >/dev/full || status=$?
	assert_equal 1 "$status"
	assert_contains "$(<"$tmp/err")" "No space left"
	rtuctl read "$port" 1 input 0 --timeout 30s 2>"$tmp/err" <&- >&- && fail "it succeeded"
	assert_contains "$(<"$tmp/err")" "Bad file descriptor"
}

test_a_lost_port_ends_the_command() {
	local reader

	start libmodbus-device
	rtuctl read "$port" 1 input 0 --interval 0 --timeout 30s --output json >"$tmp/out" &
	reader=$!
	wait_for test -s "$tmp/out"
	kill "$device"
	wait $reader || status=$?
	assert_equal 1 "$status"
	assert_equal port "$(tail -n 1 "$tmp/out" | jq -r .error)"
}

test_echo_and_strangers_are_never_data() {
	start scripted-device $Q=${Q}0203020007BD86$R
	ask read 1 holding 0 --output json
	expect_json '"address":1,"values":[4369]'
}

test_answers_from_another_address_on_request() {
	start scripted-device FE03000000019005=$R
	ask read 254 holding 0 --reply-address 1 --output json
	expect_json '"address":254,"values":[4369]'
	ask read 254 holding 0 --reply-address any
	assert_equal $'0\t4369' "$stdout"
}

test_sends_any_frame() {
	start scripted-device $Q=$R 01428011=01428011 014341D1=014302AABB9357 \
		3101066C=3E01061400010002BE 3F0D0A=4F4B0D0A
	ask send 01 03 0000 0x00,0x01
	assert_equal "01 03 02 11 11 74 18" "$stdout"
	ask send $Q --raw --output json
	expect_json '"address":1,"reply":"01 03 02 11 11 74 18"'
	ask send 0142
	assert_equal "01 42 80 11" "$stdout"
	for shape in 7 counted silence; do
		ask send 0143 --reply $shape
		assert_equal "01 43 02 AA BB 93 57" "$stdout"
	done
	ask send 310106 --protocol strela
	assert_equal "3E 01 06 14 00 01 00 02 BE" "$stdout"
	ask send 3F0D0A --protocol text --output json
	expect_json '"reply":"4F 4B 0D 0A","text":"OK\r\n"'
	run rtuctl send "$port" 0144 --reply none
	assert_equal "0 " "$status $stdout"
}

test_identification_continues_and_stays_text() {
	start scripted-device \
		012B0E01007077=012B0E0101FF0202000441636D65010258311763 \
		012B0E0102F1B6=012B0E01010000010204311B5BE91662 \
		012B0E04807287=012B0E048300000180026869564B \
		012B0E02007087=012B0E0202FF000100014148BD 012B0E03007117=01AB019EF0
	ask read 1 id
	assert_equal $'vendor_name\tAcme\nproduct_code\tX1\nrevision\t1\\x1b[é' "$stdout"
	ask read 1 id 0x80 --output json
	expect_json '"address":1,"objects":{"128":"hi"}'
	ask read 1 id regular
	assert_equal 1 "$status"
	assert_contains "$stderr" malformed
	ask read 1 id extended --output json
	expect_json '"address":1,"error":"exception","exception":"illegal-function","code":1'
}

test_bad_input_is_refused_before_the_port_is_opened() {
	port=$tmp/absent
	expect_usage_error "not a verb" reed
	expect_usage_error "more arguments" read "$port" 1
	expect_usage_error "too many" detach "$port" more
	expect_usage_error "no option --fast" read "$port" 1 input 0 --fast
	expect_usage_error "needs a value" read "$port" 1 input 0 --as
	expect_usage_error ADDRESS read "$port" 256 input 0
	expect_usage_error broadcast read "$port" 0 input 0
	expect_usage_error "not a table" read "$port" 1 inputs 0
	expect_usage_error START read "$port" 1 input 1e3
	expect_usage_error "1 to 125" read "$port" 1 input 0 63 --as f32
	expect_usage_error "needs a unit" read "$port" 1 input 0 --timeout 5
	expect_usage_error "table|json" read "$port" 1 input 0 --output xml
	expect_usage_error "not for bits" read "$port" 1 coil 0 --as u32
	expect_usage_error "0 to 65535" write "$port" 1 holding 0 -1
	expect_usage_error "-32768 to 32767" write "$port" 1 holding 0 32768 --as i16
	expect_usage_error VALUE write "$port" 1 holding 0 18446744073709551616 --as u64
	expect_usage_error "does not fit" write "$port" 1 holding 0 1e39 --as f32
	expect_usage_error decimal write "$port" 1 holding 0 1,5 --as f32
	expect_usage_error "a coil" write "$port" 1 coil 0 2
	expect_usage_error "only coils" write "$port" 1 input 0 2
	expect_usage_error "AND OR" write "$port" 1 holding 0 1 --mask
	expect_usage_error pairs send "$port" 1 3
	expect_usage_error "longer than" send "$port" "$(printf '%0514d' 0)"
	expect_usage_error KEY=VALUE set "$port" baud
	expect_usage_error "not a setting" attach "$port" speed=1
	touch "$port"
	expect_usage_error "neither a serial port" read "$port" 1 input 0
	rm "$port"
	run rtuctl read "$port" 1 input 0
	assert_equal 1 "$status"
	assert_contains "$stderr" "plugged in"
}

test_every_verb_has_help_with_an_example() {
	local verb verbs

	verbs=$(rtuctl --help | awk '/^  [a-z]/ { print $1 }')
	assert_contains "$verbs" attach
	for verb in $verbs; do
		run rtuctl "$verb" --help
		assert_equal 0 "$status"
		assert_contains "${stdout#*Example:}" "rtuctl $verb"
	done
	assert_equal "rtuctl $(<tools/version)" "$(rtuctl --version)"
}

ktap_main
