#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The demo, as "make demo" runs it.
. "$(dirname "$0")/../ktap.sh"

# assert_reading DEVICE FIELD VALUE
assert_reading() {
	assert_equal "$3" "$(awk -v device="$1" -v field="$2" '
		/^[0-9]/ { here = $2 == device }
		here && $1 == field { sub(/^ *[^ ]+ +/, ""); print }' <<<"$stdout")" "$1 $2"
}

test_reads_five_sensors() {
	local expected=0

	# Without kprobes it must not claim what it did not do.
	[[ $(best_path) == irq ]] || expected=1
	run tools/demo
	assert_equal $expected "$status"
	assert_contains "$stdout" emulated
	assert_reading hy-wds6e@1 air_temperature '25.566 °C'
	assert_reading hy-wds6e@1 air_pressure '947.25 hPa'
	assert_reading hcv@2 air_velocity '4.37 m/s'
	assert_reading mk-26-2-01@3 wind_speed '5.2 m/s'
	assert_reading prc-rh@4 humidity '46.53 %'
	assert_reading prc-rh@4 supply_voltage '5.049 V'
	assert_reading strela@99 level 1023
	assert_contains "$stdout" "  rx_path = $(best_path)"$'\n'
	assert_contains "$stdout" $'statistics/rx_frames = 7\n'
	assert_contains "$stdout" $'statistics/rx_crc_errors = 0\n'
	assert_equal '' "$(ls /sys/class/rtu)" "lines left behind"
}

test_fails_if_the_sensors_are_cut_off() {
	echo 1 >/sys/class/tty/ttyV1/bus
	run tools/demo
	assert_equal 1 "$status"
	assert_contains "$stderr" timeout
	assert_lacks "$stdout" 'were read'
}

ktap_main
