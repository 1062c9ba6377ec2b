#!/usr/bin/env bash
# Runs ./setup.sh commands on the last commit, in a bare Debian made with debootstrap. Needs root.
#
#   tests/bare_debian.sh FOLDER [SUITE [COMMAND]...]     by default: trixie demo test
#
# A FOLDER from an earlier call is used again, with its packages.
set -euo pipefail
(($#)) || exec sed -n '2,6s/^# \?//p' "$0"
root=$(realpath -m "$1") suite=${2:-trixie} commands=("${@:3}")
((${#commands[@]})) || commands=(demo test)
checkout=$(realpath "$(dirname "$0")/..")

command -v debootstrap >/dev/null || apt-get install -y debootstrap
[[ -e $root/etc/debian_version ]] || debootstrap --variant=minbase "$suite" "$root"

# The new system reaches the network as this one does.
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
mkdir -p "$root/usr/local/share/ca-certificates"
cp -rL /usr/local/share/ca-certificates/. "$root/usr/local/share/ca-certificates/" 2>/dev/null || true

rm -rf "$root/check"
git clone --quiet "$checkout" "$root/check/rculmc"
[[ ! -d $checkout/../shared ]] || cp -r "$checkout/../shared" "$root/check/"

# The mounts end with their namespace.
# shellcheck disable=SC2016
unshare --mount bash -ec '
  for folder in proc sys dev; do mount --rbind "/$folder" "$0/$folder"; done
  for command; do chroot "$0" /check/rculmc/setup.sh "$command"; done
' "$root" "${commands[@]}"
echo "Passed on $suite: ${commands[*]}"
