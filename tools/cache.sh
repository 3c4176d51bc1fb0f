# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The cache of unpacked Debian packages and built kernels, shared by all checkouts.

cache=${N_RTU_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/n_rtu}
PATH=$PATH:/usr/sbin:/sbin

say() {
	echo "${0##*/}: $*" >&2
}

die() {
	say "$@"
	exit 1
}

# cached NAME COMMAND...: print the path of the entry NAME. If it is missing,
# COMMAND fills an empty directory first, which takes that path, $entry, only once it is whole.
cached() {
	local entry=$cache/$1
	shift

	if [[ ! -d $entry ]]; then
		mkdir -p "${entry%/*}"
		(
			set -e
			flock 9
			[[ ! -d $entry ]] || exit 0
			rm -rf "$entry.new"
			mkdir "$entry.new"
			cd "$entry.new"
			"$@" >&2
			mv "$entry.new" "$entry"
		) 9>"$entry.lock"
	fi
	echo "$entry"
}

# dependencies PACKAGE PATTERN: those of its dependencies that match.
dependencies() {
	LC_ALL=C apt-cache depends "$1" | awk '/Depends:/ { print $2 }' | grep -E "$2" ||
		die "apt does not know $1: this needs Debian 12, and 'make deps' first"
}

# unpack DIRECTORY PACKAGE...: download and extract, installing nothing.
unpack() {
	local directory=$1 deb
	shift

	apt-get -qq -o APT::Sandbox::User="$(id -un)" -o Acquire::Retries=3 download "$@" ||
		die "cannot download $*: run 'apt-get update' and try again"
	for deb in *.deb; do
		dpkg-deb -x "$deb" "$directory"
		rm "$deb"
	done
}
