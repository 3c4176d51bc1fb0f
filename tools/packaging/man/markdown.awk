# SPDX-License-Identifier: GPL-2.0-only
# From the Markdown of Documentation/ to roff. A table becomes a list, which fits any terminal.
function inline(text,    out, count, parts, i) {
	while (match(text, /\[[^][]*\]\([^)]*\)/)) {
		i = substr(text, RSTART + 1, RLENGTH - 1)
		text = substr(text, 1, RSTART - 1) substr(i, 1, index(i, "](") - 1) \
		       substr(text, RSTART + RLENGTH)
	}
	gsub(/\*\*/, "", text)
	count = split(text, parts, "`")
	for (i = 1; i <= count; i++)
		out = out (i % 2 ? escape(parts[i]) : "\\fB" escape(parts[i]) "\\fR")
	return out
}

function cells(line, cell,    count, i) {
	gsub(/\\\|/, "\001", line)
	count = split(line, cell, "|")
	for (i = 2; i < count; i++) {
		gsub(/^ +| +$/, "", cell[i])
		gsub(/\001/, "|", cell[i])
	}
	return count - 1
}

function row(    last, cell, i, shown) {
	last = cells($0, cell)
	if (cell[2] != "")
		term = cell[2]
	print ".TP\n" inline(term)
	for (i = 3; i <= last; i++)
		if (cell[i] != "")
			print (shown++ ? ".br\n" : "") \
			      inline((head[i] == "meaning" ? "" : head[i] ": ") cell[i])
	if (!shown)
		print "\\&"
}

/^```/ {
	code = !code
	print (code ? ".PP\n.RS 4\n.EX" : ".EE\n.RE")
	next
}
code { print escape($0); next }

/^$/ { columns = 0; fresh = 1; next }
/^# / { next }
sub(/^## /, "") { gsub(/`/, ""); print ".SH " escape(toupper($0)); next }
sub(/^###+ /, "") { print ".SS " inline($0); next }

/^\|-/ { next }
/^\|/ && !columns { columns = cells($0, head); next }
/^\|/ { row(); next }

{
	if (sub(/^- /, ""))
		print ".IP \\(bu 2"
	else if (fresh)
		print ".PP"
	fresh = 0
	sub(/^ +/, "")
	print inline($0)
}
