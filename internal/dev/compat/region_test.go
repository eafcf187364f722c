//go:build compat

package compat

import (
	"fmt"
	"strings"
)

// graph has two tiers above the multihomed stub 102, and the cluster of 30 and 31.
const graph = "1|2|p2p\n1|10|p2c\n1|20|p2c\n2|20|p2c\n2|30|p2c\n10|102|p2c\n20|102|p2c\n30|31|p2patt\n"

var ases = []string{"1", "2", "10", "20", "30", "31", "102"}

// prepareRegion has the released binary make the keys, and writes the graph, its endpoints and a prefix list.
func (s *site) prepareRegion() {
	s.run(released, "pki init --region compat")
	s.run(released, "pki issue "+strings.Join(ases, " "))
	var endpoints string
	for _, as := range ases {
		endpoints += as + "," + s.address(as) + "\n"
	}
	s.write("nodes.csv", endpoints)
	s.write("graph.txt", graph)
	s.write("prefixes.txt", "192.0.2.0/24 102\n2001:db8::/32 31\n")
}

// configureNode writes NAME.toml, where a name is AS or AS@REGION. More holds further keys.
func (s *site) configureNode(name, keys, more string) {
	as, _, _ := strings.Cut(name, "@")
	s.write(name+".toml", fmt.Sprintf(`version = 1
asn = %[2]s
keys = %[3]q
state_dir = "state-%[1]s"
admin_socket = "%[1]s.sock"
listen = %[4]q
allow_faults = true
%[5]s
[timers]
hello_interval = "200ms"
hello_multiplier = 5
hold_down = "100ms"
max_hold_down = "1s"
`, name, as, keys, s.address(name), more))
}

// configureDistributor writes NAME.toml for a replica that joins the one named "first".
func (s *site) configureDistributor(name string) {
	s.write(name+".toml", fmt.Sprintf(
		"version = 1\nkeys = ['keys']\nstate_dir = 'state-%s'\nlisten = %q\ngossip = %q\njoin = [%q]\n",
		name, s.address(name), s.address(name+" gossip"), s.address("first gossip")))
}

func (s *site) startNode(b binary, name string) daemon { return s.start(b, "node"+of(name)) }

// startDistributor returns once it answers.
func (s *site) startDistributor(b binary, name string) daemon {
	d := s.start(b, "distributor"+of(name))
	s.eventually(func() error {
		out, err := s.try(b, "graph history --json"+s.at(name))
		if out != "" {
			return nil
		}
		return err
	})
	return d
}

// of is the flag that names a daemon's config.
func of(name string) string { return " --config " + name + ".toml" }

// at is the flag that names a distributor.
func (s *site) at(name string) string { return " --distributor " + s.address(name) }

// follows is the config key that names a distributor.
func (s *site) follows(name string) string {
	return fmt.Sprintf("distributors = [%q]", s.address(name))
}

// awaitHops waits until a node's first hops to a destination are those in a JSON array.
func (s *site) awaitHops(b binary, from, to, hops string) {
	s.Helper()
	s.await(b, "routes --to "+to+of(from), `{"destinations": [{"first_hops": `+hops+`}]}`)
}
