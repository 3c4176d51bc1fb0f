# SPDX-License-Identifier: GPL-2.0-only
# Text as roff shows it unchanged.
function escape(text,    out, i, c) {
	for (i = 1; i <= length(text); i++) {
		c = substr(text, i, 1)
		out = out (c == "\\" ? "\\e" : c == "-" ? "\\-" : c == "'" ? "\\(aq" : c)
	}
	return out ~ /^\./ ? "\\&" out : out
}
