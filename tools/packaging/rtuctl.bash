# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Completion for rtuctl. Verbs, options and devices come from the program itself.

_rtuctl_verbs() {
	"$1" --help | sed -n 's/^  \([a-z][a-z-]*\)  *.*/\1/p'
}

_rtuctl_devices() {
	"$1" devices --output json | sed -n 's/.*"device":"\([^"]*\)".*/\1/p'
}

_rtuctl_ports() {
	local port

	for port in /dev/rtu[0-9]* /dev/rtu/{,*/}* /dev/tty[A-Z]* /dev/ttymxc* /dev/serial/*/*; do
		[[ ! -c $port ]] || echo "$port"
	done
}

# _rtuctl_value HELP OPTION: what may follow an option. Fails if it takes no value.
_rtuctl_value() {
	local line

	line=$(grep -E -- "^  $2 [^ ]" <<<"$1") || return
	case $2 in
	--baud) echo 1200 2400 4800 9600 19200 38400 57600 115200 ;;
	--format) echo 8E1 8N1 8N2 8O1 ;;
	--protocol) echo modbus strela text ;;
	--as) echo {u,i}{16,32,64} f32 f64 ;;
	--output) tr '|' ' ' <<<"${line##* }" ;;
	esac
}

# _rtuctl_argument PROGRAM VERB POSITION
_rtuctl_argument() {
	case $2:$3 in
	devices:1 | decode:1 | do:2) _rtuctl_devices "$1" ;;
	sim:1) _rtuctl_devices "$1" && _rtuctl_ports ;;
	*:1) _rtuctl_ports ;;
	poll:* | sim:*) _rtuctl_devices "$1" ;;
	read:3) echo holding input coil discrete id ;;
	write:3) echo holding coil ;;
	esac
}

_rtuctl_words() {
	local program=$1 verb=${COMP_WORDS[1]} help position=1 i

	if ((COMP_CWORD == 1)); then
		_rtuctl_verbs "$program" && echo --help --version
		return
	fi
	help=$("$program" "$verb" --help) || return
	_rtuctl_value "$help" "${COMP_WORDS[COMP_CWORD - 1]}" && return
	if [[ $2 == -* ]]; then
		sed -n 's/^  \(--[a-z0-9-]*\).*/\1/p' <<<"$help"
		return
	fi
	for ((i = 2; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		[@=:]) ((i++)) ;; # bash splits words at these
		--*) ! _rtuctl_value "$help" "${COMP_WORDS[i]}" >/dev/null ||
			[[ ${COMP_WORDS[i + 1]} == = ]] || ((i++)) ;;
		*) ((position++)) ;;
		esac
	done
	_rtuctl_argument "$program" "$verb" "$position"
}

_rtuctl() {
	local word

	COMPREPLY=()
	# Not compgen -W, which would expand what it finds in the name of a profile.
	while read -r word; do
		[[ ! $word || $word != "$2"* ]] || COMPREPLY+=("$word")
	done < <(_rtuctl_words "$1" "$2" 2>/dev/null | tr ' ' '\n')
}

complete -o default -F _rtuctl rtuctl
