//go:build compat

package compat

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"testing"
)

// files returns the content of each file under a folder.
func (s *site) files(folder string) map[string]string {
	contents := map[string]string{}
	s.must(fs.WalkDir(os.DirFS(s.dir), folder, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			contents[name] = s.read(name)
		}
		return err
	}))
	return contents
}

// wantKept fails unless each file is as it was.
func (s *site) wantKept(files map[string]string) {
	s.Helper()
	for name, text := range files {
		if s.read(name) != text {
			s.Errorf("%s has changed", name)
		}
	}
}

// The release runs a region and stops. The current binary takes over its keys, configs and state folders.
func TestUpgradeOfARegion(t *testing.T) {
	s := newSite(t)
	s.prepareRegion()
	s.configureDistributor("first")
	daemons := []daemon{s.startDistributor(released, "first")}
	s.run(released, "graph publish graph.txt --endpoints nodes.csv"+s.at("first"))
	s.write("graph.txt", graph+"31|102|p2c\n")
	s.run(released, "graph publish graph.txt"+s.at("first"))
	s.run(released, "prefixes publish prefixes.txt"+s.at("first"))
	for _, as := range ases {
		s.configureNode(as, "keys", s.follows("first")+"\n[preferences]\npeers = 90")
		daemons = append(daemons, s.startNode(released, as))
	}
	const whole = `{"graph": {"sequence": "2"}, "prefixes": 2}`
	for _, as := range ases {
		s.await(released, "status"+of(as), whole)
	}
	s.run(released, "link drain 102"+of("20"))
	s.run(released, "drain"+of("10"))
	history := s.run(released, "graph history --json"+s.at("first"))
	prefixHistory := s.run(released, "graph history --kind prefixes --json"+s.at("first"))
	const fetch = "graph fetch --signed --sequence %d -o %v-%[1]d.signed%[3]s"
	for sequence := 1; sequence <= 2; sequence++ {
		s.run(released, fmt.Sprintf(fetch, sequence, released, s.at("first")))
	}
	for _, d := range daemons {
		d.stop()
	}
	keys := s.files("keys")

	t.Log("With no distributor, all that the nodes know comes from their disks.")
	for _, as := range ases {
		s.run(current, "node --check"+of(as))
		s.startNode(current, as)
		s.await(current, "status"+of(as), whole)
	}
	s.await(current, "status"+of("10"), `{"drained": true}`)
	s.awaitHops(current, "102", "1", "[31]")
	s.awaitHops(current, "2", "102", "[30]")
	s.await(current, "lookup 2001:db8::1"+of("1"), `{"origins": [31]}`)
	s.run(current, "link undrain 102"+of("20"))
	s.awaitHops(current, "102", "1", "[20, 31]")

	t.Log("The distributor has every version, byte for byte, and goes on from the last.")
	s.startDistributor(current, "first")
	s.await(current, "graph history"+s.at("first"), history)
	s.await(current, "graph history --kind prefixes"+s.at("first"), prefixHistory)
	for sequence := 1; sequence <= 2; sequence++ {
		s.run(current, fmt.Sprintf(fetch, sequence, current, s.at("first")))
		was, is := fmt.Sprintf("%v-%d.signed", released, sequence), fmt.Sprintf("%v-%d.signed", current, sequence)
		if s.read(was) != s.read(is) {
			t.Errorf("version %d has other bytes", sequence)
		}
		s.sameJSON("graph export "+was, true)
	}
	s.run(current, "graph rollback 1"+s.at("first"))
	s.await(current, "status"+of("31"), `{"graph": {"sequence": "3"}}`)
	s.wantKept(keys)
}

// The current binary finishes both rotations that the release began, and signs the same bytes.
func TestKeysAndSignedFiles(t *testing.T) {
	s := newSite(t)
	s.prepareRegion()
	for _, publish := range []string{"graph publish graph.txt", "prefixes publish prefixes.txt"} {
		s.run(released, publish+" --sequence 7 --output was.signed")
		s.run(current, publish+" --sequence 7 --output is.signed")
		if s.read("was.signed") != s.read("is.signed") {
			t.Errorf("dtia %s signs other bytes, so one version would have two hashes", publish)
		}
	}
	s.sameJSON("lookup 192.0.2.1 --prefixes was.signed", true)
	for _, key := range []string{"ca", "signing-key"} {
		s.run(released, "pki rotate "+key+" begin")
		s.sameJSON("pki show", false)
		s.run(current, "pki rotate "+key+" switch")
		s.run(current, "pki rotate "+key+" finish")
	}
	s.run(current, "pki issue 7")
	s.configureNode("7", "keys", "")
	s.run(released, "node --check"+of("7"))
}

// The current binary opens the testbeds of the release, and generates them again with the same keys and graph.
func TestTestbeds(t *testing.T) {
	s := newSite(t)
	s.must(os.CopyFS(s.dir, os.DirFS(filepath.Join(*examples, "testbed"))))
	for folder, kind := range map[string]string{"containers": "--compose --ip", "hosts": "--inventory loopback.toml"} {
		generate := "testbed generate region.txt " + kind + " --output " + folder
		s.run(released, generate)
		kept, configs := s.files(folder), 0
		for name := range kept {
			if filepath.Base(name) == "config.toml" && filepath.Base(filepath.Dir(name)) != "distributor" {
				s.run(current, "node --check --config "+name)
				configs++
			}
		}
		if configs < 6 {
			t.Errorf("found %d configs in %s", configs, folder)
		}
		maps.DeleteFunc(kept, func(name, _ string) bool {
			return filepath.Ext(name) != ".key" && filepath.Ext(name) != ".signed"
		})
		s.run(current, generate)
		s.wantKept(kept)
	}
}
