#!/bin/sh
# `make deps`: installs the C libraries of the native engine, and the programs that the tests use or compare with.
# It asks nothing but sudo's password, starts no daemon, removes no package, and does nothing when all is there.
set -eu

# One row for each need: its package under apt, dnf and brew, or - where there is none or another row brings it.
# The codec libraries come with their tools, since their own package names change from release to release.
TABLE='
make                      make                    -
git                       git-core                git
procps                    procps-ng               -
util-linux                util-linux              -
flac                      flac                    flac
lame                      lame                    lame
mpg123                    mpg123                  mpg123
vorbis-tools              vorbis-tools            vorbis-tools
opus-tools                opus-tools              opus-tools
libopus0                  opus                    opus
libsoxr0                  soxr                    libsoxr
sox                       sox                     sox
libsox-fmt-base           -                       -
ffmpeg                    /usr/bin/ffmpeg         ffmpeg
python3-mutagen           python3-mutagen         -
fuse3                     fuse3                   -
pulseaudio                pulseaudio              -
pulseaudio-utils          pulseaudio-utils        -
libasound2-plugins        alsa-plugins-pulseaudio -
alsa-utils                alsa-utils              -
tshark                    wireshark-cli           wireshark
icecast2                  icecast                 icecast
tmux                      tmux                    tmux
dash                      dash                    dash
openssl                   openssl                 openssl
mandoc                    mandoc                  mandoc
man-db                    man-db                  -
zsh                       zsh                     zsh
bash-completion           bash-completion         bash-completion@2
time                      time                    gnu-time
faad                      faad2                   faad2
speex                     speex-tools             speex
wavpack                   wavpack                 wavpack
libao4                    libao                   libao
curl                      curl                    curl
iproute2                  iproute                 -
nftables                  nftables                -
snapserver                -                       snapcast
snapclient                -                       -
gstreamer1.0-tools        gstreamer1              gstreamer
gstreamer1.0-plugins-good gstreamer1-plugins-good -
mpd                       -                       mpd
mpc                       mpc                     mpc
ncmpcpp                   ncmpcpp                 ncmpcpp
python3-mpd               python3-mpd2            -
sqlite3                   sqlite                  sqlite
parallel                  parallel                parallel
openssh-server            openssh-server          -
openssh-client            openssh-clients         -
exfatprogs                exfatprogs              -
exfat-fuse                -                       -
'

has() { command -v "$1" >/dev/null 2>&1; }
column() { echo "$TABLE" | awk -v column="$1" 'NF && $column != "-" { print $column }'; }

fail() {
	echo "make deps: $*" >&2
	exit 1
}

apt_has() { dpkg-query -W -f='${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed; }
dnf_has() { rpm -q --whatprovides "$1" >/dev/null 2>&1; }
brew_has() { [ -d "$(brew --prefix)/opt/$1" ]; }

apt_install() {
	export DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1
	# Debian starts a daemon when it is installed, unless this file forbids it. One that is already there is the owner's.
	policy=/usr/sbin/policy-rc.d
	if [ ! -e $policy ]; then
		trap 'rm -f $policy' EXIT
		trap 'exit 1' HUP INT TERM
		printf '#!/bin/sh\nexit 101\n' >$policy
		chmod 755 $policy
	fi
	# One source that cannot be reached need not keep the others from serving.
	apt-get -q -o Acquire::Retries=3 update || true
	apt-get -qy -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300 -o Dpkg::Options::=--force-confold \
		install --no-install-recommends --no-remove "$@" </dev/null
	# The tests start servers of their own. Those that were installed just now must not start at the next boot.
	for server in icecast2 snapserver snapclient mpd openssh-server:ssh; do
		case " $* " in *" ${server%:*} "*) update-rc.d "${server#*:}" disable || true ;; esac
	done
}
dnf_install() { dnf -y --setopt=install_weak_deps=False install "$@"; }
brew_install() { HOMEBREW_NO_AUTO_UPDATE=1 brew install --formula "$@"; }

if has apt-get && has dpkg-query; then
	manager=apt packages=$(column 1)
elif has dnf; then
	manager=dnf packages=$(column 2)
elif has brew; then
	manager=brew packages=$(column 3)
else
	# The tests name any program that they miss, so a machine that was set up by hand can go on.
	echo "make deps: no apt, dnf or brew here; install what Debian calls" $(column 1) >&2
	exit 0
fi

missing=
for package in $packages; do
	${manager}_has "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ $manager = brew ] || [ "$(id -u)" = 0 ]; then
	echo "make deps: installing$missing"
	${manager}_install $missing
elif has sudo && { [ -t 0 ] || sudo -n true 2>/dev/null; }; then
	echo "make deps: using sudo to install$missing"
	sudo sh "$0"
else
	fail "run it as root, or install these with $manager:$missing"
fi
