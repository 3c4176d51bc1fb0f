#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The test machinery itself must fail when it should.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=selftests/ktap.sh
. "$(dirname "$0")/../ktap.sh"

test_guest_returns_output_and_status() {
	run tools/vm/run --results "$tmp" -- bash -c \
		'echo "$1"; pwd >&2; echo kept >/run/results/file; sleep 1d & exit 7' - "it's \$a b"
	assert_equal 7 "$status"
	assert_equal "it's \$a b" "$stdout"
	assert_equal "$(pwd -P)" "${stderr##*$'\n'}"
	assert_equal kept "$(<"$tmp/file")"
}

test_guest_fails_on_panic() {
	run tools/vm/run -- sh -c 'echo c >/proc/sysrq-trigger'
	assert_equal 125 "$status"
	assert_contains "$stderr" "the kernel reported"
	assert_contains "$stderr" "Kernel panic"
}

test_guest_fails_on_warning() {
	run tools/vm/run -- sh -c 'echo "<4>WARNING: CPU: 0 PID: 1 at planted" >/dev/kmsg'
	assert_equal 125 "$status"
	assert_matches "$stderr" "the kernel reported: .*planted"
}

test_guest_fails_on_hang() {
	run tools/vm/run --realtime --timeout 3 -- sleep 1d
	assert_equal 125 "$status"
	assert_contains "$stderr" "did not finish within 3"
}

tally() {
	printf '%s\n' "${@:2}" | awk -v status="$1" -f selftests/tally.awk | cut -d' ' -f1,2
}

test_only_planned_results_pass() {
	assert_equal "2 0" "$(tally 0 1..2 'ok 1 a' '# not ok 9' 'ok 2 b')"
	assert_equal "1 1" "$(tally 0 1..2 'ok 1 a' 'not ok 2 b')"
	assert_equal "1 1" "$(tally 0 1..2 'ok 1 a' 'ok 2 # SKIP b')"
	assert_equal "1 2" "$(tally 0 1..3 'ok 1 a')"
	assert_equal "1 1" "$(tally 0 'ok 1 a')"
	assert_equal "2 1" "$(tally 0 1..1 'ok 1 a' 'ok 2 b')"
	assert_equal "0 1" "$(tally 0 1..0)"
	assert_equal "1 1" "$(tally 139 1..1 'ok 1 a')"
}

test_shell_tests_can_fail() {
	cat >"$tmp/t.sh" <<-'EOF'
	. selftests/ktap.sh
	test_good() { assert_equal 1 1; }
	test_command() { false; true; }
	test_assertion() { assert_contains abc d; true; }
	test_in_pipeline() { assert_equal 1 2 | cat; }
	ktap_main
	EOF
	run bash "$tmp/t.sh"
	assert_equal 1 "$status"
	assert_equal "1 3" "$(tally 0 "$stdout")"
}

ktap_main
