package testbed

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const hostScriptPath = "/usr/local/sbin/dtia-host"

var jinja = regexp.MustCompile(`\{[{%#]`)

// login returns the ssh destination of a service's host.
func (t *Testbed) login(s Service) string { return cmp.Or(t.Logins[s.Host], s.Address) }

// logins returns that of every host.
func (t *Testbed) logins() map[string]string {
	logins := map[string]string{}
	for _, s := range t.Services() {
		logins[s.Host] = t.login(s)
	}
	return logins
}

// RunsHere reports whether a loopback address stands in for a service's host, so that its bundle runs where it lies.
func (t *Testbed) RunsHere(s Service) bool {
	ip, _ := netip.ParseAddr(s.Address)
	return t.Kind == Hosts && t.Logins[s.Host] == "" && (ip.IsLoopback() || s.Address == "localhost")
}

// CheckLogins returns an error unless each host is a machine of its own, as far as the inventory shows,
// and Ansible will take the names and the ssh config's path as they are meant.
func (t *Testbed) CheckLogins() error {
	if jinja.MatchString(t.SSHConfig) {
		return fmt.Errorf("ssh_config is %s, which Ansible would read as a template; move the file", t.SSHConfig)
	}
	hosts := map[string]string{}
	for _, s := range t.Services() {
		other := hosts[t.login(s)]
		switch {
		case t.RunsHere(s):
			return fmt.Errorf("%s has a loopback address; run its bundle where it lies, with '%s run'",
				s.Host, t.path(s.bundle(), "dtia-host"))
		case s.Host == "dtia" || s.Host == "dtia_retired":
			// The playbooks would take that host in place of the group.
			return fmt.Errorf("%s is the name of one of the testbed's Ansible groups; give the host another", s.Host)
		case other != "" && other != s.Host:
			return fmt.Errorf("%s and %s both log in to %s, and a machine holds one bundle; "+
				"make them one host, or give each its own ssh key in the inventory", other, s.Host, t.login(s))
		}
		hosts[t.login(s)] = s.Host
	}
	return nil
}

// sshOptions end a connection to a host that has gone silent, which would otherwise hang for many minutes.
func (t *Testbed) sshOptions(quotePath func(string) string) []string {
	options := []string{"-o", "ServerAliveInterval=5"}
	if t.SSHConfig != "" {
		options = append(options, "-F", quotePath(t.SSHConfig))
	}
	return options
}

// OnHost returns the command that runs dtia-host on a service's host, if asked with a terminal.
func (t *Testbed) OnHost(s Service, terminal bool, args ...string) []string {
	if t.RunsHere(s) {
		script, _ := filepath.Abs(t.path(s.bundle(), "dtia-host")) // If this fails, so does the command.
		return append([]string{script}, args...)
	}
	line := []string{hostScriptPath}
	for _, arg := range args {
		line = append(line, shellWord(arg))
	}
	mode := map[bool]string{true: "-qt", false: "-T"}[terminal]
	return slices.Concat([]string{"ssh", mode, "-o", "ConnectTimeout=10"},
		t.sshOptions(filepath.Clean), []string{t.login(s), strings.Join(line, " ")})
}

// retire notes the hosts that have left. A machine that is still in use under another name has not.
func (t *Testbed) retire(old *Testbed) {
	if t.Kind != Hosts {
		return
	}
	gone := map[string]string{}
	maps.Copy(gone, old.Retired)
	for _, s := range old.Services() {
		if !old.RunsHere(s) {
			gone[s.Host] = old.login(s)
		}
	}
	// A host that keeps its name may well be the same machine, at a new address.
	for _, s := range t.Services() {
		maps.DeleteFunc(gone, func(host, login string) bool {
			return host == s.Host || login == t.login(s) || login == s.Address
		})
	}
	for _, was := range old.Services() {
		if slices.ContainsFunc(t.Services(), func(s Service) bool { return s.Endpoint() == was.Endpoint() }) {
			delete(gone, was.Host)
		}
	}
	t.Retired = gone
}

// Forget notes that the services of some retired hosts are removed. The caller holds the Lock.
func (t *Testbed) Forget(hosts []string) error {
	if len(hosts) == 0 {
		return nil
	}
	for _, host := range hosts {
		delete(t.Retired, host)
	}
	if err := t.save(); err != nil {
		return err
	}
	return t.writeAnsible()
}
