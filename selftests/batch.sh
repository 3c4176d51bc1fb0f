#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Run several test programs in one guest, each on freshly loaded modules, as one KTAP
# stream. It is for the debug kernel, whose boot and leak scan outlast most tests.

number=0
for program; do
	interpreter=()
	[[ $program != *.sh ]] || interpreter=(bash)
	"${interpreter[@]}" "$program" 2>&1 | tee /run/batch.log | sed -u 's/^/# /'
	status=${PIPESTATUS[0]}
	modprobe -r n_rtu vrs485 && modprobe -a n_rtu vrs485 || status=1
	read -r passed failed why < <(awk -v status="$status" -f selftests/tally.awk /run/batch.log)
	while ((passed--)); do
		echo "ok $((++number)) $program"
	done
	while ((failed--)); do
		echo "not ok $((++number)) $program: $why"
	done
done
echo "1..$number"
