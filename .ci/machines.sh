# Sourced by .ci/hosts, as root in network, mount and PID namespaces of its own. It boots machines for a testbed.
#
# A machine is an unprivileged container: its root is an ordinary user outside. It has this system's /usr, read-only,
# and runs that system's real systemd and sshd. The caller sets $work to an empty folder, and $cgroup to an empty cgroup.
declare -A machine_pid
first_uid=1879048192

set_up_machines() {
	ip link set lo up
	ip link add lan type bridge
	ip address add 198.51.100.254/24 dev lan
	ip link set lan up
	# Distributions give the device this mode, and some build machines do not.
	mkdir "$work/dev"
	mount -t tmpfs -o dev,mode=755 tmpfs "$work/dev"
	mknod -m 666 "$work/dev/tun" c 10 200
	ssh-keygen -q -t ed25519 -N '' -f "$work/user_key"
	ssh-keygen -q -t ed25519 -N '' -f "$work/host_key"
	echo "* $(cat "$work/host_key.pub")" >"$work/known_hosts"
	cat >"$work/ssh_config" <<-END
		User root
		BatchMode yes
		IdentityFile $work/user_key
		UserKnownHostsFile $work/known_hosts
		KexAlgorithms curve25519-sha256
	END
	declare -f boot_inside >"$work/boot"
	echo 'boot_inside "$@"' >>"$work/boot"
}

# lay_out_machine FOLDER
lay_out_machine() (
	mkdir -p "$1" && cd "$1"
	mkdir -p etc/systemd/system etc/ssh root/.ssh usr dev proc sys run tmp var/{cache,lib,log,tmp} local/{bin,sbin} old
	chmod 1777 tmp var/tmp
	for name in bin sbin lib lib64; do ln -s "usr/$name" "$name"; done
	cp -a /etc/alternatives /etc/ld.so.cache /etc/login.defs /etc/os-release etc/
	printf 'root:x:0:0::/root:/bin/sh\nsshd:x:100:65534::/run/sshd:/usr/sbin/nologin\n' >etc/passwd
	printf 'root:x:0:\nnogroup:x:65534:\n' >etc/group
	printf 'root:*:1::::::\nsshd:*:1::::::\n' >etc/shadow
	tr -d - </proc/sys/kernel/random/uuid >etc/machine-id
	cp "$work/user_key.pub" root/.ssh/authorized_keys
	cp "$work/host_key" etc/ssh/host_key
	printf 'HostKey /etc/ssh/host_key\nSubsystem sftp internal-sftp\n' >etc/ssh/sshd_config
	printf '[Service]\nRuntimeDirectory=sshd\nExecStart=/usr/sbin/sshd -D\n' >etc/systemd/system/machine.service
	chown -hR "$first_uid:$first_uid" .
)

# boot_inside FOLDER NAME ADDRESS is the machine's first process.
boot_inside() {
	set -e
	hostname "$2"
	ip link set lo up
	ip address add "$3/24" dev eth0
	ip link set eth0 up
	mount --bind "$1" "$1" && cd "$1"
	mount --rbind /usr usr
	mount -o remount,bind,ro usr
	mount --bind local usr/local
	mount -t proc proc proc
	mount -t sysfs -o ro sysfs sys
	mount -t cgroup2 cgroup2 sys/fs/cgroup
	mount -t tmpfs -o mode=755 tmpfs run
	mount -t tmpfs -o mode=755 tmpfs dev
	mkdir dev/net dev/pts dev/shm
	for name in null zero full random urandom tty; do touch "dev/$name" && mount --bind "/dev/$name" "dev/$name"; done
	touch dev/net/tun && mount --bind ../../dev/tun dev/net/tun
	mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts
	ln -s pts/ptmx dev/ptmx
	pivot_root . old
	umount --no-mtab --lazy /old
	mount --make-rshared /
	exec env -i container=dtia /lib/systemd/systemd --unit=machine.service
}

# boot NAME ADDRESS
boot() {
	local folder=$work/machines/$1 pid
	lay_out_machine "$folder"
	mkdir "$cgroup/$1"
	chown -R "$first_uid:$first_uid" "$cgroup/$1"
	mkfifo -m 666 "$work/$1.made" "$work/$1.mapped"
	(
		echo "$BASHPID" >"$cgroup/$1/cgroup.procs"
		exec setpriv --reuid "$first_uid" --regid "$first_uid" --clear-groups unshare --user --net sh -c \
			'echo >"$1.made"; read -r _ <"$1.mapped"; shift; exec unshare --mount --pid --fork --uts --ipc --cgroup "$@"' \
			- "$work/$1" bash "$work/boot" "$folder" "$1" "$2"
	) </dev/null >"$work/$1.log" 2>&1 &
	pid=$!
	timeout 30 cat "$work/$1.made" >/dev/null || skip "this machine does not allow user namespaces: $(cat "$work/$1.log")"
	echo "0 $first_uid 65536" | tee "/proc/$pid/uid_map" >"/proc/$pid/gid_map"
	ip link add "$1" master lan up type veth peer name eth0 netns "$pid"
	echo >"$work/$1.mapped"
	machine_pid[$1]=$pid
	first_uid=$((first_uid + 65536))
	printf 'Host %s\nHostName %s\n' "$1" "$2" >>"$work/ssh_config"
}

# on NAME COMMAND
on() { ssh -n -F "$work/ssh_config" "$@"; }

await_machines() {
	local name deadline=$((SECONDS + 120))
	for name in "${!machine_pid[@]}"; do
		until on "$name" true 2>/dev/null; do
			[ -e "/proc/${machine_pid[$name]}" ] && [ $SECONDS -lt $deadline ] || fail "$name did not boot: $(cat "$work/$name.log")"
			sleep 0.3
		done
	done
}

# cut_off NAME and reconnect NAME. The machine keeps its carrier, and so gets no sign of it.
cut_off() { ip link set "$1" nomaster; }
reconnect() { ip link set "$1" master lan; }
