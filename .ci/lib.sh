# Sourced by each check. It stops at the first error, and moves to the root of the repository.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export PATH=$PATH:/usr/sbin:/sbin

fail() {
	echo "FAIL ${0##*/}: $1" >&2
	exit 1
}

# skip REASON ends a check that this machine cannot run. With CI=true that is a failure.
skip() {
	[ "${CI:-}" != true ] || fail "with CI=true this check may not be skipped: $1"
	echo "SKIP ${0##*/}: $1" | tee -a "${DTIA_CI_SKIPPED:-/dev/null}"
	exit 0
}

# need PROGRAM... skips unless all are installed.
need() {
	local program
	for program; do
		command -v "$program" >/dev/null || skip "$program is not installed"
	done
}

# need_namespaces skips unless a namespace lab can run. Some systems grant a user namespace, but no rights in it.
need_namespaces() {
	[ "$(uname)" = Linux ] || skip "it needs Linux"
	need ip tc unshare nsenter
	local refusal sandbox=(unshare --net --mount --pid --fork)
	[ "$(id -u)" = 0 ] || sandbox+=(--map-root-user)
	refusal=$("${sandbox[@]}" sh -ec 'ip link add name left type veth peer name right
		tc qdisc add dev left ingress; ip nexthop flush protocol 179' 2>&1) ||
		skip "this machine does not allow namespaces: $refusal"
}

# need_compose skips unless containers can run, and sets the array "compose" to the command for Docker Compose.
need_compose() {
	[ "$(uname)" = Linux ] || skip "it needs Linux"
	need docker
	docker info >/dev/null 2>&1 || skip "the Docker daemon does not answer this user"
	compose=(docker compose)
	"${compose[@]}" version >/dev/null 2>&1 || compose=(docker-compose)
	command -v "${compose[0]}" >/dev/null || skip "Docker Compose is not installed"
}
