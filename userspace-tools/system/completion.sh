# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Bash completion for sizecache. It asks the tool, so it cannot fall behind.

_sizecache() {
	local word=${COMP_WORDS[COMP_CWORD]} command=${COMP_WORDS[1]} choices record

	if ((COMP_CWORD == 1)); then
		choices="--help --version $("$1" --help | awk '/^  [a-z]/ { print $1 }')"
	elif [[ $word == -* ]]; then
		choices="--help $("$1" "$command" --help 2>/dev/null | awk '/^  --/ { print $1 }')"
	elif [[ ${COMP_WORDS[COMP_CWORD - 1]} == --mode ]]; then
		choices="writethrough writearound writeback passthrough"
	elif [[ $command == simulate && ${COMP_WORDS[COMP_CWORD - 1]} == --format ]]; then
		choices=$("$1" simulate --cache-size 1G --format '?' /dev/null 2>&1 | sed 's/.*there are://')
	elif [[ $command =~ ^(create|format|check|dump|recover|simulate)$ || ($command == adopt && $word == /*) ]]; then
		return
	elif [[ $command =~ ^(replace|attach|warm)$ && ${COMP_WORDS[*]:2:COMP_CWORD-2} =~ (^| )[^-\ ] ]]; then
		return
	elif ((COMP_CWORD > 2)) && [[ $command =~ ^[gs]et$ ]]; then
		choices=$("$1" get "${COMP_WORDS[2]}" 2>/dev/null | cut -d= -f1)
	else
		for record in /etc/sizecache/*.conf; do
			[[ -e $record ]] && choices+=" $(basename "$record" .conf)"
		done
	fi
	mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _sizecache sizecache
