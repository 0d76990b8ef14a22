#!/bin/sh
# This script retunes one router that runs OpenWrt or Gluon. optmesh wrote it from a channel plan.
# It has been tested against stand-ins, and not on hardware. Start with --dry-run, or with --help.
#
# The new channels are only staged in uci until they have proved themselves, so a reboot during
# the trial brings the old ones back.

# Each word of CHANGES is one radio: step:band:width in MHz:old channel:new channel.
# WAIT is the default of --wait, and STAGE_SIZE is the number of routers that change together.
# The names are plain text, whatever they may look like.
# shellcheck disable=SC1003,SC1111,SC1112,SC2016,SC2088
{
# Begin of the settings.
ROUTER_ID=''
ROUTER_NAME=''
REMARKS=''
CHANGES=''
WAIT=300
STAGE_SIZE=1
# End of the settings.
}

set -fu

START_DELAY=5   # The seconds in which the SSH session can end before the radio goes down.
MAX_POLL=10     # The seconds between two tests of the uplink, unless --wait is short.
MAX_HOLD=60     # The default of --hold, unless --wait is short.
MAX_AHEAD=86400 # A set time that lies further ahead suggests a clock that was never set.
STATE=${TMPDIR:-/tmp}/optmesh-retune
EXIT_OLD_CHANNELS=3
EXIT_NOT_SAVED=4
MAX_OWN_STATUS=128 # A higher exit status comes from a signal.

usage() {
	printf '%s\n' \
		"Retune this router, and restore its old channels if the uplink does not come back." \
		"" \
		"After its checks, the run goes to the background, and changes the channels $START_DELAY s later." \
		"It saves them once the uplink and the peers have answered for the time of --hold." \
		"If it restores the old ones, and they get no answer for twice the time of --wait, it" \
		"tries the new ones once more. The log is $STATE/log." \
		"" \
		"  --dry-run            Make every check and say what would happen, but change nothing." \
		"  --at TIME            Change at a time in UTC: 2030-05-17T03:00Z or 2030-05-17T03:00:30Z." \
		"  --in SECONDS         Change after this delay, whatever the clock says. Default: $START_DELAY." \
		"  --wait SECONDS       The time within which the uplink must be back. Default: $WAIT." \
		"  --hold SECONDS       The time for which every test must pass before the channels are" \
		"                       saved. Default: $MAX_HOLD, or half of --wait if that is less." \
		"  --ping ADDRESS       A host beyond the mesh, whose answer proves the uplink." \
		"                       Default: the gateway of the default route, as ip shows it." \
		"  --peer ADDRESS       A router that must answer as well. Give it once for each peer of" \
		"                       the stage. Without it, a router that still has its uplink keeps" \
		"                       the new channels, even if that cuts other routers off for good." \
		"  --foreground         Stay attached until the end, and show the log as well. The run" \
		"                       goes on if the session is lost. In a terminal on the router," \
		"                       Ctrl-C cancels it." \
		"  --radio STEP=SECTION The wifi-device for a step, if a band has several radios." \
		"  --skip-name-check    Go on although the host name is not the one in the plan." \
		"  --skip-uplink-check  Go on although the uplink or a peer is silent before the change." \
		"  --undo               Go from the plan's channels back to the old ones." \
		"  --status             Show the log of the last run." \
		"  --cancel             Stop a run that waits or is on trial, and keep the old channels." \
		"  -h, --help           Show this text. A value may also be written as in --wait=60." \
		"" \
		"Exit status:" \
		"  0  The run has started, the dry run has passed, or nothing is left to do." \
		"     With --foreground, the new channels are kept." \
		"  1  The script has refused, and nothing was changed." \
		"  2  An option is mistyped." \
		"  $EXIT_OLD_CHANNELS  With --foreground, the old channels were restored, or the run was cancelled." \
		"  $EXIT_NOT_SAVED  With --foreground, the new channels work, but could not be saved."
}

say() {
	printf '%s\n' "$*"
}

# Print a line, and copy it to the terminal, which a watchdog with --foreground has on descriptor 3.
# If the session is lost, writing there ends only the subshell.
say_everywhere() {
	say "$*"
	[ -z "${has_terminal-}" ] || (say "$*" >&3) 2>/dev/null || :
}

refuse() {
	say_everywhere "Refused: $* Nothing was changed." >&2
	exit 1
}

bad_usage() {
	printf '%s See --help.\n' "$*" >&2
	exit 2
}

log() {
	say_everywhere "$(date -u '+%Y-%m-%dT%H:%M:%SZ') $*"
	logger -t optmesh "$*" 2>/dev/null || :
}

# Succeed if the text $1 contains the text $2.
contains() {
	case $1 in *"$2"*) return 0 ;; esac
	return 1
}

# Unlike the time of day, this does not jump when NTP sets the clock.
uptime_seconds() {
	cut -d . -f 1 /proc/uptime
}

# ---- The options ----

# Accept up to six digits. A leading zero is refused, because the shell would read it as octal.
require_seconds() {
	case $2 in
	'' | *[!0-9]* | 0?* | ???????*) bad_usage "$1 needs a whole number of seconds, not '$2'." ;;
	esac
}

# A leading dash is refused, because ping would read it as an option.
require_address() {
	case $2 in
	'' | -* | *[!A-Za-z0-9.:%_-]*) bad_usage "$1 needs an address or a host name, not '$2'." ;;
	esac
}

read_options() {
	action=change dry_run='' undo='' at='' delay='' target='' peers='' chosen=''
	check_name=yes check_uplink=yes foreground='' HOLD=''
	while [ $# -gt 0 ]; do
		case $1 in
		--at=* | --in=* | --wait=* | --hold=* | --ping=* | --peer=* | --radio=*)
			read_value "${1%%=*}" "${1#*=}"
			;;
		--at | --in | --wait | --hold | --ping | --peer | --radio)
			[ $# -ge 2 ] || bad_usage "$1 needs a value."
			read_value "$1" "$2"
			shift
			;;
		--dry-run) dry_run=yes ;;
		--foreground) foreground=yes ;;
		--undo) undo=yes ;;
		--skip-name-check) check_name='' ;;
		--skip-uplink-check) check_uplink='' ;;
		--status | --cancel | --help) action=${1#--} ;;
		-h) action=help ;;
		*) bad_usage "The option '$1' is unknown." ;;
		esac
		shift
	done
	[ -z "$at" ] || [ -z "$delay" ] || bad_usage "Give either --at or --in."
	[ -z "$dry_run" ] || [ "$action" != cancel ] || bad_usage "--cancel has no dry run."
}

# Shorten the hold, the pause between two tests, and the pings of one test, to suit a short --wait.
set_pace() {
	HOLD=${HOLD:-$((WAIT / 2 < MAX_HOLD ? WAIT / 2 : MAX_HOLD))}
	POLL=$((WAIT / 5 < MAX_POLL ? WAIT / 5 : MAX_POLL))
	[ "$POLL" -gt 0 ] || POLL=1
	PINGS=$(((POLL + 1) / 2)) # A lost ping takes 2 s.
}

read_value() {
	case $1 in
	--at)
		day='[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]'
		# shellcheck disable=SC2254 # day is a pattern.
		case $2 in
		${day}T[0-9][0-9]:[0-9][0-9]Z) at=${2%Z}:00 ;;
		${day}T[0-9][0-9]:[0-9][0-9]:[0-9][0-9]Z) at=${2%Z} ;;
		*) bad_usage "--at needs a time in UTC such as 2030-05-17T03:00Z, not '$2'." ;;
		esac
		;;
	--in) require_seconds "$@" && delay=$2 ;;
	--wait) require_seconds "$@" && WAIT=$2 ;;
	--hold) require_seconds "$@" && HOLD=$2 ;;
	--ping)
		[ -z "$target" ] || bad_usage "--ping may be given only once."
		require_address "$@" && target=$2
		;;
	--peer) require_address "$@" && peers="$peers $2" ;;
	--radio)
		is_radio_choice "$2" ||
			bad_usage "--radio needs a step of this script and a section, as in ${CHANGES%%:*}=radio1."
		chosen="$chosen $2"
		;;
	esac
}

# Succeed if $1 has the form STEP=SECTION, with a step of this script.
is_radio_choice() {
	case $1 in
	*[!A-Za-z0-9_=]* | *=*=*) return 1 ;;
	[0-9]*=?*) contains " $CHANGES" " ${1%=*}:" ;;
	*) return 1 ;;
	esac
}

# Turn --at into a delay. Most routers have no battery, and start with the date of their last file.
read_clock() {
	[ -n "$at" ] || return 0
	moment="${at%T*} ${at#*T}"
	[ "$(date -u -d "$moment" '+%Y-%m-%dT%H:%M:%S' 2>/dev/null)" = "$at" ] ||
		bad_usage "There is no such time as ${at}Z."
	delay=$(($(date -u -d "$moment" +%s) - $(date -u +%s)))
	clock="The router's clock says $(date -u '+%Y-%m-%dT%H:%M:%SZ')"
	[ "$delay" -ge 0 ] || refuse "$clock, so ${at}Z has passed."
	[ "$delay" -le "$MAX_AHEAD" ] ||
		refuse "$clock, so ${at}Z is more than a day ahead. If the clock is wrong, use --in."
	say "$clock."
}

# ---- The router and its radios ----

# OpenWrt's tr knows no character classes.
# shellcheck disable=SC2018,SC2019
lower_case() {
	printf '%s' "$1" | tr 'A-Z' 'a-z'
}

check_router() {
	host=$(uci -q get 'system.@system[0].hostname')
	pretty_host=$(uci -q get 'system.@system[0].pretty_hostname')
	# Gluon's node id is this address without its colons.
	mac=$(cat /lib/gluon/core/sysconfig/primary_mac 2>/dev/null)
	name=$(lower_case "$ROUTER_NAME") id=$(lower_case "$ROUTER_ID")
	for own in "$host" "$host.olsr" "$pretty_host" "$mac" "$(say "$mac" | tr -d :)"; do
		case $(lower_case "$own") in "$name" | "$id") return 0 ;; esac
	done
	if [ -z "$host$pretty_host" ]; then
		say "Warning: the host name cannot be read. Make sure that this router is '$ROUTER_NAME'."
		return
	fi
	refuse "This script is for '$ROUTER_NAME', but this router is called '$host'." \
		"If it is the right one, add --skip-name-check."
}

# Newer releases of Gluon read preserve_channels in the first section, and older ones in the second.
find_gluon() {
	gluon_sections=''
	for section in gluon.wireless 'gluon-core.@wireless[0]'; do
		uci -q get "$section" >/dev/null && gluon_sections="$gluon_sections $section"
	done
}

# A reload would apply what someone else has staged, and a commit would save it.
check_nothing_staged() {
	for section in wireless network $gluon_sections; do
		config=${section%%.*}
		[ -z "$(uci -q changes "$config")" ] ||
			refuse "uci has unsaved changes to '$config'. Look at them with 'uci changes'," \
				"and find out whose they are before you touch them. The offline SSID that Gluon's" \
				"SSID changer stages must not be committed, and goes once the router is online."
	done
}

is_on() {
	case $(uci -q get "$1") in 1 | on | true | yes | enabled) return 0 ;; esac
	return 1
}

# Older releases of OpenWrt have hwmode in place of band, or nothing but the channel.
band_of() {
	uci -q get "wireless.$1.band" && return
	case $(uci -q get "wireless.$1.hwmode") in
	11a | 11na | 11ac) say 5g ;;
	11b | 11g | 11bg | 11ng) say 2g ;;
	11ad) say 60g ;;
	*)
		case $(uci -q get "wireless.$1.channel") in
		[1-9] | 1[0-4]) say 2g ;;
		[3-9][0-9] | 1[0-9][0-9]) say 5g ;;
		esac
		;;
	esac
}

radios_of_band() {
	uci -q show wireless | while IFS='=' read -r key value; do
		[ "$value" = wifi-device ] || continue
		section=${key#wireless.}
		if [ "$(band_of "$section")" = "$1" ] && ! is_on "wireless.$section.disabled"; then
			printf '%s ' "$section"
		fi
	done
}

# Split a word of CHANGES into step, band, width, old and new.
read_change() {
	step=${1%%:*} rest=${1#*:}
	band=${rest%%:*} rest=${rest#*:}
	width=${rest%%:*} rest=${rest#*:}
	old=${rest%:*} new=${rest#*:}
	if [ -n "$undo" ]; then old=${rest#*:} new=${rest%:*}; fi
}

# Set radio to the section for the change that was read last. Nothing is guessed: of several radios
# of the band, exactly one must be on the old or on the new channel.
find_radio() {
	candidates=$(radios_of_band "$band")
	[ -n "$candidates" ] || refuse "This router has no enabled radio of the band $band."
	for choice in $chosen; do
		[ "${choice%=*}" = "$step" ] || continue
		radio=${choice#*=}
		contains " $candidates" " $radio " && return
		refuse "'$radio' is no enabled radio of the band $band."
	done
	radio=${candidates% }
	contains "$radio" ' ' || return 0 # The band has only this radio.
	radio=''
	for section in $candidates; do
		case $(uci -q get "wireless.$section.channel") in
		"$old" | "$new") radio="${radio:+$radio }$section" ;;
		esac
	done
	case $radio in
	'') refuse "No radio of the band $band is on channel $old, which the plan assumed." ;;
	*' '*) refuse "Step $step could mean any of: $radio. Choose with --radio $step=SECTION." ;;
	esac
}

check_width() {
	htmode=$(uci -q get "wireless.$radio.htmode")
	case $band:$htmode:$new in
	2g:HT40+:1[0-4] | 2g:HT40-:[1-4])
		refuse "$radio has htmode $htmode, which does not fit channel $new. Set HT20 first."
		;;
	esac
	# The width is chanbw if that is set, or else the number in htmode, or else 20 MHz.
	actual=${htmode##*[A-Z]}
	actual=$(uci -q get "wireless.$radio.chanbw" || say "${actual%[+-]}")
	[ "${actual:=20}" = "$width" ] ||
		say "Warning: $radio is $actual MHz wide, but the plan assumed $width MHz." \
			"The width stays as it is, so the plan's gain may not hold."
}

# Set moves to a word section:old:new for each radio. It is empty if all have their new channels.
find_moves() {
	moves='' taken=' ' finished=''
	for change in $CHANGES; do
		read_change "$change"
		find_radio
		if contains "$taken" " $radio "; then
			refuse "Two steps lead to $radio. The plan assumed more radios of the band $band."
		fi
		taken="$taken$radio "
		if [ "$band" = 5g ] && is_on gluon.wireless.outdoor; then
			refuse "Gluon's outdoor mode is on, in which the 5 GHz radio does not mesh."
		fi
		channel=$(uci -q get "wireless.$radio.channel")
		case $channel in
		"$old") moves="$moves $radio:$old:$new" ;;
		"$new") finished="$radio is already on channel $new" ;;
		*) refuse "$radio is on channel ${channel:-auto}, but the plan assumed $old." ;;
		esac
		check_width
	done
	[ -z "$moves" ] || [ -z "$finished" ] || refuse "$finished, but another radio is not."
}

# ---- The uplink ----

# Print the gateway of each default route. On Gluon, only those of br-client lead through the mesh.
default_gateways() {
	{ ip -4 route show; ip -6 route show; } 2>/dev/null | while read -r destination route; do
		[ "$destination" = default ] || continue
		via='' device='' previous=''
		for word in $route; do
			case $previous in via) via=$word ;; dev) device=$word ;; esac
			previous=$word
		done
		[ -z "$gluon_sections" ] || [ "$device" = br-client ] || continue
		case $via in
		fe80:*) say "$via%$device" ;;
		?*) say "$via" ;;
		esac
	done
}

answers() {
	pings_left=$PINGS
	while [ "$pings_left" -gt 0 ]; do
		ping -c 1 -W 2 "$1" >/dev/null 2>&1 && return
		pings_left=$((pings_left - 1))
	done
	return 1
}

# The routes are read each time, because the gateway may change with the channel.
has_uplink() {
	for address in ${target:-$(default_gateways)}; do
		answers "$address" && return
	done
	return 1
}

# Succeed if the uplink and all peers answer. Otherwise set silent to what does not.
all_answer() {
	silent='the uplink'
	has_uplink || return
	for silent in $peers; do
		answers "$silent" || return
	done
}

check_uplink_test() {
	if [ -z "$target" ]; then
		for daemon in olsrd olsrd6 olsrd2 babeld bmx6 bmx7; do
			uci -q show "$daemon" >/dev/null || continue
			refuse "With $daemon, the default route leads to a neighbour, whose answer does not" \
				"prove the uplink. Name a host beyond the mesh with --ping."
		done
		command -v ip >/dev/null ||
			refuse "There is no ip here to show the default route. Name a host with --ping."
	fi
	tested=${target:-$(default_gateways | tr '\n' ' ')}
	tested=${tested% }
	[ -n "$tested" ] || [ -z "$check_uplink" ] ||
		refuse "There is no default route${gluon_sections:+ on br-client} whose gateway could prove" \
			"the uplink. Name a host with --ping, or add --skip-uplink-check if the router is cut" \
			"off until it changes."
	say "The uplink is tested with a ping to ${tested:-the gateway of the default route}."
	[ -n "$check_uplink" ] || return 0
	has_uplink || refuse "That test fails already. Name a host that answers with --ping, or add" \
		"--skip-uplink-check if the router is cut off until it changes."
}

check_peers() {
	if [ -z "$peers" ] && [ "$STAGE_SIZE" -gt 1 ]; then
		say "Warning: this stage retunes $STAGE_SIZE routers, but no --peer is given. If this router" \
			"keeps its uplink, it keeps the new channels even if another cannot follow, which may" \
			"cut that one off for good."
	fi
	[ -n "$check_uplink" ] || return 0
	for address in $peers; do
		answers "$address" && continue
		# When the scripts are started one by one, the earlier routers have left the channel. And
		# --undo is how to reach a peer that is cut off.
		[ -z "$dry_run$at" ] || [ -n "$undo" ] ||
			refuse "The peer $address does not answer, so this router would go back while others" \
				"may keep the new channels. Correct the address, leave the peer out on all routers" \
				"of the stage, or add --skip-uplink-check."
		say "Warning: the peer $address does not answer at the moment."
	done
}

# Succeed once the uplink and the peers have answered on the $1 (old or new) channels for $3 seconds
# on end. Fail on --cancel, or at the first silence after $2 seconds. Then failure says why.
watch_channels() {
	watched=$1 deadline=$(($(uptime_seconds) + $2)) hold=$3 since=''
	while :; do
		failure='Interrupted.'
		sleep "$POLL" || return 1
		is_cancelled && return 1
		# The pings take time, so the channels are checked both before and after them.
		if ! is_reverted && all_answer && ! is_reverted; then
			is_cancelled && return 1
			now=$(uptime_seconds)
			[ -n "$since" ] || since=$now
			[ $((now - since)) -ge "$hold" ] && return 0
		elif is_reverted; then
			# Gluon's SSID changer may do this every minute, so the hold does not start again.
			failure="Something else keeps reverting the staged channels."
			[ "$(uptime_seconds)" -lt $((deadline + 2 * hold)) ] || return 1
			log "Something else has reverted the staged channels. They are staged again."
			apply_new_channels || return 1
		else
			since='' failure="No steady answer from $silent."
			[ "$(uptime_seconds)" -lt "$deadline" ] || return 1
		fi
	done
}

is_reverted() {
	[ "$watched" = new ] && has_channels old
}

# ---- The change ----

# Set option and channel from a word of moves. $2 is old or new.
read_move() {
	option=wireless.${1%%:*}.channel channel=${1#*:}
	if [ "$2" = old ]; then channel=${channel%:*}; else channel=${channel#*:}; fi
}

stage_channels() {
	for move in $moves; do
		read_move "$move" "$1"
		uci set "$option=$channel" || return
	done
}

has_channels() {
	for move in $moves; do
		read_move "$move" "$1"
		[ "$(uci -q get "$option")" = "$channel" ] || return
	done
}

apply_new_channels() {
	failure="The new channels could not be applied."
	stage_channels new && wifi reload
}

unstage_channels() {
	for move in $moves; do
		read_move "$move" old
		uci -q revert "$option"
	done
}

# uci commits a whole file. So whatever others have staged meanwhile goes to the log instead.
drop_staged() {
	staged=$(uci -q changes "$1")
	[ -n "$staged" ] || return 0
	log "Someone else has staged changes to '$1'. They are not saved, but dropped:"
	say_everywhere "$staged"
	uci revert "$1"
}

save_channels() {
	unstage_channels
	drop_staged wireless
	stage_channels "$1" && uci commit wireless
}

# Without preserve_channels, Gluon's next upgrade would put the router back on the site's channels.
preserve_channels() {
	for section in $gluon_sections; do
		is_on "$section.preserve_channels" && continue
		drop_staged "${section%%.*}"
		uci set "$section.preserve_channels=1" && uci commit "${section%%.*}" || return
	done
}

restore() {
	unstage_channels
	# If someone has committed during the trial, the old channels must be saved again.
	has_channels old || save_channels old
	wifi reload
	log "RESTORED: the router is back on its old channels."
}

# Try the new channels, and save them if the uplink and the peers answer.
try_channels() {
	log "Trying the new channels for up to $WAIT s."
	if ! { apply_new_channels && watch_channels new "$WAIT" "$HOLD"; }; then
		if is_cancelled; then log "Cancelled."; else log "$failure"; fi
	elif ! has_channels new; then
		log "Someone else has changed the channels during the trial."
	else
		# The peers keep the new channels now, so a failure to save is no reason to leave them.
		preserve_channels || log "Warning: preserve_channels could not be saved."
		if save_channels new; then
			log "KEPT: the new channels are saved."
			outcome=0
		else
			log "NOT SAVED: the new channels work, but the next reboot will bring the old ones back."
			outcome=$EXIT_NOT_SAVED
		fi
		return 0
	fi
	restore
	return 1
}

is_cancelled() {
	[ -e "$STATE/lock/cancel" ]
}

wait_for_start() {
	while ! is_cancelled; do
		left=$((start - $(uptime_seconds)))
		[ "$left" -gt 0 ] || return 0
		sleep $((left < POLL ? left : POLL))
	done
	return 1
}

change_at_start() {
	log "These changes (radio:old:new) start in $delay s:$moves"
	if ! wait_for_start; then
		log "CANCELLED: nothing was changed."
		return
	fi
	check_nothing_staged
	has_channels old || refuse "The channels have changed while the script was waiting."
	try_channels && return
	# The other routers of the stage may have started up to WAIT later, so they restore later too.
	# The peers count here as well, because a gateway has its uplink on any channel.
	if watch_channels old $((2 * WAIT)) 0; then
		log "The uplink answers on the old channels${peers:+, and so do the peers}."
	elif ! has_channels old; then
		log "Someone else has set other channels, so the script leaves them alone."
	elif ! is_cancelled; then
		log "The old channels get no answer from $silent. The neighbours may have kept the new ones."
		try_channels
	fi
}

# This runs in the background, and outlives the SSH session.
watchdog() {
	trap 'rm -rf "$STATE/lock"' EXIT
	has_terminal=$foreground
	[ -z "$has_terminal" ] || exec 3>&1
	# If the call were redirected instead, the shell would keep the session's output open.
	exec </dev/null >"$STATE/log" 2>&1
	trap ': >"$STATE/lock/cancel"' TERM
	outcome=$EXIT_OLD_CHANNELS silent='the uplink'
	change_at_start
	exit "$outcome"
}

# Exit with the status of the watchdog, whose process is $1. A signal interrupts wait.
follow_watchdog() {
	trap ': >"$STATE/lock/cancel"' INT TERM
	while :; do
		wait "$1"
		outcome=$?
		if [ "$outcome" -le "$MAX_OWN_STATUS" ] || ! is_running; then exit "$outcome"; fi
	done
}

is_running() {
	read -r pid 2>/dev/null <"$STATE/lock/pid" && kill -0 "$pid" 2>/dev/null
}

start_watchdog() {
	(umask 077 && mkdir -p "$STATE") || refuse "$STATE cannot be made."
	# A lock with a process number has outlived its process, or the run would have been refused.
	if [ -e "$STATE/lock/pid" ] && ! is_running; then rm -rf "$STATE/lock"; fi
	mkdir "$STATE/lock" 2>/dev/null || refuse "Another run holds $STATE/lock."
	# OpenWrt has no nohup. A signal that is ignored here stays ignored in the child.
	trap '' HUP
	watchdog &
	say "$!" 2>/dev/null >"$STATE/lock/pid"
	[ -z "$foreground" ] || follow_watchdog "$!"
	say "Started. You may log out. --status shows the outcome, and --cancel stops the run."
}

change_channels() {
	for program in uci wifi ping; do
		command -v "$program" >/dev/null || refuse "There is no $program here. Is this OpenWrt?"
	done
	say "$ROUTER_NAME: $REMARKS"
	! is_running || refuse "An earlier run is still at work. See --status and --cancel."
	[ -z "$check_name" ] || check_router
	find_gluon
	check_nothing_staged
	find_moves
	if [ -z "$moves" ]; then
		say "The radios are already on their new channels. Nothing was changed."
		for section in $gluon_sections; do
			is_on "$section.preserve_channels" || say "Warning: $section.preserve_channels is off."
		done
		return
	fi
	read_clock
	[ -n "$delay" ] || delay=$START_DELAY
	start=$(($(uptime_seconds) + delay))
	for move in $moves; do
		channels=${move#*:}
		say "${move%%:*} goes from channel ${channels%:*} to ${channels#*:} in $delay s."
	done
	say "The old channels return if the uplink${peers:+ or a peer} is not back within $WAIT s."
	say "The new ones are saved once every test has passed for $HOLD s."
	[ -z "$gluon_sections" ] || say "This is Gluon, so preserve_channels is saved with the channels."
	check_uplink_test
	check_peers
	# The checks may have taken long, and must not use up the time in which the session can end.
	[ -n "$at" ] || start=$(($(uptime_seconds) + delay))
	if [ -n "$dry_run" ]; then say "This was a dry run. Nothing was changed."; else start_watchdog; fi
}

main() {
	read_options "$@"
	set_pace
	case $action in
	help) usage ;;
	status)
		cat "$STATE/log" 2>/dev/null || say "There has been no run since the last reboot."
		! is_running || say "The run is still at work."
		;;
	cancel)
		is_running || refuse "No run is at work."
		: >"$STATE/lock/cancel"
		say "The run stops at its next test, and keeps the old channels. See --status."
		;;
	change) change_channels ;;
	esac
}

main "$@"
