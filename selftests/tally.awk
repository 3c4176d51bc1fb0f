# SPDX-License-Identifier: GPL-2.0-only
# Read a test program's KTAP, given its exit status; print "PASSED FAILED REASON".
# Only a planned result that says ok, and is no skip, has passed.

/^1\.\.[0-9]+/ { plans++; planned = substr($1, 4) + 0 }
/^ok [0-9]+/ { if (toupper($0) ~ /# *(SKIP|XFAIL|TODO)/) skipped++; else passed++ }
/^not ok [0-9]+/ { failed++ }

END {
	missing = planned - passed - skipped - failed
	if (failed)
		why = failed " failed"
	if (skipped)
		why = why (why ? ", " : "") skipped " skipped"
	failed += skipped
	if (plans != 1 || !planned || missing < 0) {
		failed++
		why = why (why ? ", " : "") "no plan that fits the results"
	} else if (missing) {
		failed += missing
		why = why (why ? ", " : "") missing " never reported"
	}
	if (status && !failed) {
		failed = 1
		why = "exit status " status
	}
	print passed + 0, failed + 0, why
}
