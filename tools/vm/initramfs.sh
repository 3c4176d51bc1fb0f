# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154 # the variables are those of tools/vm/run
#
# The guest's root is the host's, over 9p, under an overlay whose upper layer is
# /upper in the initramfs. What is put there is never waited for, which matters in
# virtual time: the clock of a guest that waits for the host leaps ahead.

PRELOADED=(awk basename bash cat chmod cmp cut date dd diff dirname dmesg env find grep head id
	insmod jq ldattach ln ls lsmod mbpoll mkdir mkfifo mktemp modprobe mv od readlink realpath
	rm rmmod sed seq setpriv setsid sh sleep socat sort stat stty tail tee timeout touch tr
	true uname uniq wc xargs)

libraries_of() {
	ldd "$@" 2>/dev/null | awk '$2 == "=>" && $3 ~ /^\// { print $3 }
				    $1 ~ /^\/.*[^:]$/ { print $1 }' | sort -u || :
}

# preload STAGE FILE...: a link becomes a copy, since 9p caches no links.
preload() {
	local stage=$1
	shift

	mkdir -p "$stage/upper"
	(($#)) || return 0
	paste -d/ <(dirname "$@" | xargs -d'\n' realpath) <(basename -a "$@") | sort -u |
		xargs -d'\n' cp -L --parents -t "$stage/upper"
}

pack() {
	(cd "$1" && find . -mindepth 1 | cpio -o -H newc -R 0:0 --quiet)
}

host_layer() {
	local stage=$tmp/host programs libraries link

	mapfile -t programs < <(PATH=/usr/bin:/usr/sbin type -P "${PRELOADED[@]}")
	mapfile -t libraries < <(libraries_of "${programs[@]}")
	preload "$stage" "${programs[@]}" "${libraries[@]}" /etc/{ld.so.cache,passwd,group} \
		/usr/lib/locale/C.utf8/LC_{CTYPE,COLLATE,NUMERIC,TIME,MESSAGES/SYS_LC_MESSAGES}
	for link in /bin /lib /lib64 /sbin; do
		[[ ! -L $link ]] || cp -P $link "$stage/upper"
	done
	pack "$stage"
}

foreign_layer() {
	mkdir -p "$tmp/host/upper"
	cp -a "$kernel_dir"/root/{bin,lib,sbin,usr} "$tmp/host/upper"
	pack "$tmp/host"
}

build_layer() {
	local stage=$1 programs=() scripts libraries word

	for word in "$build"/{bin,lib,examples,selftests/programs}/* "${command[@]}"; do
		[[ $word != */* || ! -f $word || ! -x $word ]] || programs+=("$word")
	done
	mapfile -t scripts < <(find "$repo/selftests" -name '*.sh')
	mapfile -t libraries < <(libraries_of "${programs[@]}")
	preload "$stage" "${programs[@]}" "${scripts[@]}" "${libraries[@]}"
}

module_layer() {
	local modules=$1/upper/usr/lib/modules/$release

	mkdir -p "$modules/extra"
	cp "$kernel_dir"/modules/* "$modules"
	find "$build/kmod/$release" -name '*.ko' -exec cp -t "$modules/extra" {} +
	ln -s upper/usr/lib "$1/lib"
	depmod -b "$1" "$release"
}

quote() {
	printf "'%s' " "${1//\'/\'\\\'\'}"
}

guest_config() {
	local word

	echo "repo=$(quote "$repo") cwd=$(quote "$(pwd -P)")"
	echo "path=$(quote "$build/bin:$build/examples:$build/selftests/programs:/usr/bin:/usr/sbin")"
	echo "kernel=$(quote "$kernel") usb=${usb:+1} realtime=$realtime"
	echo "full=$(quote "${RTU_TEST_FULL-}")"
	printf 'set -- '
	for word in "${command[@]}"; do
		quote "$word"
	done
	echo
}

make_initramfs() {
	local stage=$tmp/stage host=$build/vm/host.cpio root='' layer=host_layer

	[[ ! -d $kernel_dir/root ]] || root=$kernel_dir/root layer=foreign_layer
	if [[ ! $host -nt /var/lib/dpkg/status || ! $host -nt ${BASH_SOURCE[0]} ]]; then
		$layer >"$host.$$"
		mv "$host.$$" "$host"
	fi
	mkdir -p "$stage"/{bin,dev,proc,sys}
	cp "$root/bin/busybox" "$stage/bin"
	cp "$repo/tools/vm/init" "$stage"
	guest_config >"$stage/config"
	build_layer "$stage"
	module_layer "$stage"
	cat "$host"
	pack "$stage"
}
