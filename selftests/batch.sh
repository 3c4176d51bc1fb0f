#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Run test programs in one guest, whose boot outlasts most of them. Each gets freshly
# loaded modules, and fails if they cannot be unloaded. selftests/run parts the output.

MODULES=(n_rtu vrs485)

# Daemons such as ldattach outlive the test that started them.
end_processes_but() {
	local process

	for process in /proc/[0-9]*; do
		[[ " $* " == *" $process "* ]] || kill -KILL "${process#/proc/}" 2>/dev/null
	done
}

reload_modules() {
	local tries

	for ((tries = 0; tries < 100; tries++)); do
		! modprobe -r "${MODULES[@]}" 2>/dev/null || break
		sleep 0.1
	done
	modprobe -r "${MODULES[@]}" && modprobe -a "${MODULES[@]}"
}

[[ -e /sys/module/vrs485 && ${RTU_RESULTS-} ]] || { echo "$0 is for a guest" >&2; exit 2; }
for program; do
	interpreter=() before=(/proc/[0-9]*)
	[[ $program != *.sh ]] || interpreter=(bash)
	echo "selftests: $program" >/dev/kmsg
	"${interpreter[@]}" "$program" 2>&1
	status=$?
	end_processes_but "${before[@]}"
	reload_modules 2>&1 || status=1
	printf '\n== exit status %d\n' $status
done
