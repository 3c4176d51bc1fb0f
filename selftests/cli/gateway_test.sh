#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=selftests/ktap.sh
. "$(dirname "$0")/../ktap.sh"

play() {
	/usr/bin/python3 selftests/cli/gateway_cases.py "$1" "$tmp"
}

# Sets bus and port.
start_gateway() {
	libmodbus-device >"$tmp/device" &
	wait_for test -s "$tmp/device"
	bus=$(<"$tmp/device")
	rtuctl gateway "$bus" --listen 0 --timeout 60s >"$tmp/where" &
	wait_for test -s "$tmp/where"
	port=$(sed -n 's/^127\.0\.0\.1://p' "$tmp/where")
}

test_mbpoll_reads_and_writes() {
	start_gateway
	mbpoll -1 -0 -o 10 -p "$port" -r 6 127.0.0.1 777
	run mbpoll -1 -0 -o 10 -p "$port" -r 5 -c 3 127.0.0.1
	assert_equal '[5]:105 [6]:777 [7]:107' "$(grep '^\[' <<<"$stdout" | tr -d ' \t' | xargs)"
	run mbpoll -1 -0 -o 10 -p "$port" -r 2000 127.0.0.1
	assert_contains "$stderr" 'Illegal data address'
}

test_pymodbus_on_each_loopback_address() {
	start_gateway
	assert_equal '' "$(grep -Ev '^(127\.0\.0\.1|\[::1\]):[1-9][0-9]*$' "$tmp/where" || :)"
	if grep -qs '^0\{31\}1 ' /proc/net/if_inet6; then
		assert_contains "$(<"$tmp/where")" '[::1]:'
	fi
	run /usr/bin/python3 - "$tmp/where" <<-'EOF'
	import sys
	from pymodbus.client import ModbusTcpClient
	for line in open(sys.argv[1]):
	    host, port = line.rsplit(":", 1)
	    client = ModbusTcpClient(host.strip("[]"), int(port), timeout=60)
	    client.connect()
	    client.write_coils(1, [True, False, True], slave=1)
	    print(client.read_coils(0, 4, slave=1).bits[:4],
	          client.read_input_registers(0, 125, slave=1).registers[-1])
	EOF
	assert_equal 0 "$status"
	assert_equal '[False, True, False, True] 1124' "$(uniq <<<"$stdout")"
}

test_partial_merged_and_pipelined_segments() { play segments; }
test_longest_request_and_reply() { play longest; }
test_clients_take_turns() { play fairness; }
test_more_clients_than_queue_places() { play crowd; }
test_client_that_goes_away() { play leaver; }
test_request_of_a_closed_client_expires() { play quitter; }
test_client_that_does_not_read() { play deaf; }
test_other_protocols_are_dropped() { play strangers; }
test_silent_device_gives_0b() { play silence; }
test_units_0_and_255() { play units; }
test_default_unit() { play default_unit; }
test_broadcast() { play broadcast; }
test_read_only_passes_only_reads() { play read_only; }
test_connection_limit() { play connection_limit; }
test_idle_limit() { play idle; }
test_unplugged_port_gives_0a_until_it_is_back() { play unplugged; }

test_busy_tcp_port() {
	start_gateway
	run rtuctl gateway "$bus" --listen "127.0.0.1:$port"
	assert_equal 1 "$status"
	assert_contains "$stderr" 'give --listen another port'
}

test_wrong_usage() {
	local options

	for options in --listen={127.0.0.1,::1,:0,65536,127.0.0.1:,'[]:0',} --idle=5 \
		--max-connections={0,513} --default-unit=0 '--broadcast --read-only'; do
		set -f
		# shellcheck disable=SC2086 # the last is two words
		run rtuctl gateway "$tmp/none" $options
		assert_equal 2 "$status"
		assert_contains "$stderr" "${options%%[= ]*}"
	done
}

ktap_main
