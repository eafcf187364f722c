// Package hostcheck finds the settings of a Linux host that keep it from forwarding. A running
// node and the doctor share it. Where a sysctl cannot be read, it finds nothing.
package hostcheck

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/routeview"
)

// The kinds of problems that a node which forwards can have.
const (
	ForwardingOff   health.Kind = "forwarding-off"
	ReversePath     health.Kind = "rp-filter"
	MissingNeighbor health.Kind = "missing-neighbor"
	NoGateway       health.Kind = "no-gateway"
	SilentGateway   health.Kind = "silent-gateway"
	UnwatchedLink   health.Kind = "unwatched-link"
	HiddenPrefixes  health.Kind = "hidden-prefixes"
	ForeignRoutes   health.Kind = "foreign-routes"
	OutOfSync       health.Kind = "routes-out-of-sync"
	NoSourceAddress health.Kind = "no-source-address"
	NoIPv6          health.Kind = "no-ipv6"
)

// Replace makes the problems found the only ones of some kinds.
func Replace(standing *health.Problems, found []health.Problem, kinds ...health.Kind) {
	for _, kind := range kinds {
		standing.Replace(kind, slices.DeleteFunc(slices.Clone(found), func(p health.Problem) bool {
			return p.Kind != kind
		})...)
	}
}

// Sysctl returns the number under a path of /proc/sys/net. It takes elements, since an interface's name may hold dots.
func Sysctl(path ...string) (value int, ok bool) {
	text, err := os.ReadFile(filepath.Join("/proc/sys/net", filepath.Join(path...)))
	if err != nil {
		return 0, false
	}
	value, err = strconv.Atoi(strings.TrimSpace(string(text)))
	return value, err == nil
}

// Forwarding checks that the host forwards in one IP version what comes in on some interfaces.
func Forwarding(is4, fault bool, interfaces ...string) []health.Problem {
	problem := func(what, name string) health.Problem {
		return health.Problem{
			Kind: ForwardingOff, Subject: name, Fault: fault,
			Text: fmt.Sprintf("the host forwards no %s, since the sysctl %s is 0; set it to 1", what, name),
		}
	}
	if !is4 {
		if value, ok := Sysctl("ipv6/conf/all/forwarding"); ok && value == 0 {
			return []health.Problem{problem("IPv6 traffic", "net.ipv6.conf.all.forwarding")}
		}
		return nil
	}
	// IPv4 goes by the incoming interface's setting alone. Writing ip_forward sets that of all.
	var problems []health.Problem
	for _, name := range interfaces {
		if value, ok := Sysctl("ipv4/conf", name, "forwarding"); ok && value == 0 {
			problems = append(problems, problem("IPv4 traffic from "+name, interfaceSysctl(name, "forwarding")))
		}
	}
	if value, ok := Sysctl("ipv4/ip_forward"); ok && value == 0 && len(problems) > 0 {
		return []health.Problem{problem("IPv4 traffic", "net.ipv4.ip_forward")}
	}
	return problems
}

func interfaceSysctl(name, setting string) string {
	return "net.ipv4.conf." + strings.ReplaceAll(name, ".", "/") + "." + setting
}

// StrictReversePath checks that no interface drops IPv4 packets whose way back leads elsewhere.
// The kernel goes by the greater of an interface's rp_filter and that of "all", and 1 is strict.
func StrictReversePath(fault bool, interfaces ...string) []health.Problem {
	all, _ := Sysctl("ipv4/conf/all/rp_filter")
	var strict, settings []string
	if all == 1 {
		settings = append(settings, interfaceSysctl("all", "rp_filter")+"=0")
	}
	for _, name := range interfaces {
		own, ok := Sysctl("ipv4/conf", name, "rp_filter")
		if !ok || max(all, own) != 1 {
			continue
		}
		strict = append(strict, name)
		if own == 1 {
			settings = append(settings, interfaceSysctl(name, "rp_filter")+"=0")
		}
	}
	if strict == nil {
		return nil
	}
	return []health.Problem{{
		Kind: ReversePath, Fault: fault,
		Text: "rp_filter is strict on " + routeview.Some(strict) +
			", which drops IPv4 traffic whose way back differs; set the sysctls " + routeview.Some(settings),
	}}
}
