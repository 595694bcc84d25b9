#!/bin/sh
# npm's `prepare`: builds before `npm pack`, and in the clone that an install from a git URL makes.
set -eu

# In that clone npm runs a second install, which inherits --global. Unless told to copy, it leaves a link to the clone
# in place of the package, and then removes the clone.
if [ "${_PACOTE_NO_PREPARE_:-}" ] && [ "${npm_config_global:-}" = true ] && [ "${npm_config_install_links:-}" != true ]; then
	echo 'audio9: to install globally from a git URL, npm needs --install-links' >&2
	exit 1
fi

# For the same reason, the compiler may not have been installed.
[ -x node_modules/.bin/tsc ] || npm ci --global=false --ignore-scripts --include=dev --include=optional --prefix . >&2
npm run --global=false --silent build
