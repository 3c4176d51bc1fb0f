#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# poll's MQTT output, against a mosquitto broker on loopback.
# shellcheck source=selftests/ktap.sh
. "$(dirname "$0")/../ktap.sh"
# shellcheck source=selftests/polling.sh
. "$(dirname "$0")/../polling.sh"
export RTU_TRANSPORT=portable
PATH=$PATH:/usr/sbin

broker='' port=''
PLANT=('[line a]' 'port = bus' 'timeout = 30s' 'interval = 20ms' '[device Бак/1+]' 'type = hcv'
	'fields = good_frames' '[output copy]' 'type = json'
	'[output fleet]' 'type = mqtt' 'host = localhost' 'topic = site')
OPEN=('allow_anonymous true')

broker_settled() {
	has 1 ' running$' "$tmp/broker.log" || ! kill -0 "$broker" 2>/dev/null
}

# start_broker LINE...: on the port that it had before, or on a free one.
start_broker() {
	local before=$port

	for _ in {1..20}; do
		port=${before:-$((20000 + RANDOM % 10000))}
		printf '%s\n' "user $(id -un)" 'persistence true' "persistence_location $tmp/" \
			'max_queued_messages 0' "listener $port 127.0.0.1" "$@" >"$tmp/broker.conf"
		: >"$tmp/broker.log"
		mosquitto -c "$tmp/broker.conf" 2>"$tmp/broker.log" &
		broker=$!
		wait_for broker_settled
		! kill -0 $broker 2>/dev/null || return 0
	done
	fail "the broker does not start: $(<"$tmp/broker.log")"
}

subscribe() {
	mosquitto_sub -h localhost -p "$port" -q 1 "$@"
}

# The broker keeps all readings for this client, also over a restart.
reserve() {
	subscribe -c -i collector -t 'site/readings/#' -E
}

# collect_until READING: each once, as QoS 1 may repeat one.
collect_until() {
	mosquitto_sub -h localhost -p "$port" -q 1 -c -i collector -t 'site/readings/#' >"$tmp/got" &
	wait_for grep -qxF "$1" "$tmp/got"
	awk '!seen[$0]++' "$tmp/got" >"$tmp/collected"
}

retained_is() {
	[[ $(subscribe -t "site/$1" -C 1 -W 30) == "$2" ]]
}

setup() {
	play bus hcv@1
}

test_loses_nothing_over_a_restart() {
	start_broker "${OPEN[@]}"
	reserve
	configure "${PLANT[@]}" "port = $port"
	serve
	assert_matches "$(subscribe -t 'site/readings/#' -v -C 1 -W 30)" '^site/readings/Бак%2F1%2B \{.*\}$'
	stop "$broker"
	wait_for has 1 'lost the broker' "$tmp/log"
	more 10 fields "$tmp/out"
	start_broker "${OPEN[@]}"
	wait_for has 1 'works again' "$tmp/log"
	wait_for retained_is status online
	stop "$service"
	retained_is status offline
	retained_is lost 0
	collect_until "$(tail -1 "$tmp/out")"
	diff "$tmp/out" "$tmp/collected"
}

test_counts_what_the_queue_cannot_hold() {
	local lost

	start_broker "${OPEN[@]}"
	reserve
	stop "$broker"
	configure "${PLANT[@]}" "port = $port" 'queue = 5'
	serve
	wait_for has 1 'output fleet: the queue is full' "$tmp/log"
	start_broker "${OPEN[@]}"
	wait_for has 1 'works again' "$tmp/log"
	more 2 fields "$tmp/out"
	stop "$service"
	lost=$(sed -n 's/.*fleet: readings lost in all: //p' "$tmp/log")
	retained_is lost "$lost"
	collect_until "$(tail -1 "$tmp/out")"
	assert_equal "$(wc -l <"$tmp/out")" $((lost + $(wc -l <"$tmp/collected")))
}

test_leaves_a_last_will() {
	start_broker "${OPEN[@]}"
	configure "${PLANT[@]}" "port = $port"
	serve
	wait_for retained_is status online
	kill -KILL "$service"
	wait_for retained_is status offline
}

# certify NAME HOST
certify() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 \
		-subj "/CN=$2" -keyout "$tmp/$1.key" -out "$tmp/$1.pem"
}

poll_once() {
	configure "${PLANT[@]}" "port = $port" 'credentials = secret' "$@"
	run rtuctl poll --config "$tmp/poll.ini" --repeat 1
}

test_uses_tls_and_a_password() {
	local password='p:a #s;s,'

	certify broker localhost
	certify stranger localhost
	mosquitto_passwd -c -b "$tmp/passwords" gateway "$password"
	start_broker "password_file $tmp/passwords" "certfile $tmp/broker.pem" "keyfile $tmp/broker.key"
	printf 'gateway:%s\r\n' "$password" >"$tmp/secret"
	poll_once 'ca_file = broker.pem'
	assert_equal 0 "$status"
	assert_equal offline "$(subscribe --cafile "$tmp/broker.pem" -u gateway -P "$password" \
		-t site/status -C 1 -W 30)"
	poll_once 'ca_file = stranger.pem'
	assert_equal 1 "$status"
	assert_contains "$stderr" 'certificate verify failed'
	poll_once 'tls = yes'
	assert_contains "$stderr" 'certificate verify failed'
	echo gateway:wrong >"$tmp/secret"
	poll_once 'ca_file = broker.pem'
	assert_equal 1 "$status"
	assert_contains "$stderr" 'not authorised'
}

ktap_main
