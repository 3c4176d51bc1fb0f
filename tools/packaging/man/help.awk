# SPDX-License-Identifier: GPL-2.0-only
# From a verb's --help to roff.
function enter(wanted) {
	if (block == wanted)
		return
	if (block == "verbatim")
		print ".fi"
	block = wanted
	if (block == "verbatim" || block == "text")
		print ".PP"
	if (block == "verbatim")
		print ".nf"
}

/^$/ || /^Example:$/ || /^  --help / { enter(""); next }

sub(/^(Usage:|      ) rtuctl/, "rtuctl") {
	enter("verbatim")
	print "\\fB" escape($0) "\\fR"
	next
}

# One blank after the name means that a value follows.
match($0, /^  --[^ ]+( [^ ]+)?/) {
	enter("options")
	option = substr($0, 3, RLENGTH - 2)
	$0 = substr($0, RLENGTH + 1)
	sub(/^ +/, "")
	print ".TP 24\n\\fB" escape(option) "\\fR\n" escape($0)
	next
}

{
	enter(/^ / ? "verbatim" : "text")
	print escape($0)
}

END { enter("") }
