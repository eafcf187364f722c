package main

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestDoctorWithoutANetwork(t *testing.T) {
	n := newLoneNode(t)
	examine := func(more string) outcome {
		n.configure(t, more)
		return dtia(t, "doctor", "--config", n.config, "--timeout", "100ms")
	}
	examine("distributor = []\n").want(t, 1, "fault    config", "distributors")
	examine("").want(t, 1, "the config names none", "holds none, and can get none", "1 fault, 2 warnings")
	examine("documents = ['2.signed']\n").want(t, 0, "graph 2 has 2 ASes", "1 passive")
	examine("documents = ['2.signed']\ndistributors = ['"+freeAddress(t)+"']\n").
		want(t, 0, "no answer", "Check that it runs")
	n.base = strings.Replace(n.base, "listen =", "listen = '"+freeAddress(t)+"' #", 1)
	examine("documents = ['2.signed']\n").want(t, 0, "and its neighbours dial port")
	if _, err := os.Stat(n.dir + "/state"); err == nil {
		t.Error("the doctor made a state folder")
	}
	dtia(t, "doctor", "--config", n.config+".missing").want(t, 2, "no such file")
	fatalIf(t, os.Chmod(n.dir+"/keys/as1.key", 0o604))
	if out := examine("").want(t, 1, "chmod 600").stdout; strings.Contains(out, "pki issue") {
		t.Errorf("a new certificate mends no file mode:\n%s", out)
	}
}

func TestAnASInTwoRegionsOnOneHost(t *testing.T) {
	dir := shortDir(t)
	t.Setenv("DTIA_RUNTIME_DIR", dir)
	dtia(t, "graph", "split", "../../examples/regions/world.txt", "--regions",
		"../../examples/regions/regions.csv", "-o", dir,
		"--endpoints", tempFile(t, "nodes.csv", "10@west,"+freeAddress(t)+"\n")).want(t, 0)
	t.Chdir(dir)
	for _, name := range []string{"west", "east"} {
		dtia(t, "pki", "issue", "10", "--keys", "keys/"+name).want(t, 0)
		dtia(t, "graph", "publish", name+".txt", "--keys", "keys/"+name, "--sequence", "1", "-o", name+".signed").
			want(t, 0)
		config := fmt.Appendf(nil, "asn = 10\nkeys = 'keys/%s'\nstate_dir = '%[1]s'\nlisten = '127.0.0.1:0'\n"+
			"documents = ['%[1]s.signed', '%[1]s.directory']\n", name)
		fatalIf(t, os.WriteFile(name+".toml", config, 0o600))
	}
	startChild(t, nil, "node", "--config", "west.toml").awaitOutput(t, "installed a directory")
	awaitAnswer(t, "AS10 reaches AS1", "why", "--as", "10@west", "1")
	names := tempFile(t, "orgs", "1||One|O||RIPE\n10||Ten|O||RIPE\n99||Other|O||RIPE\n")
	dtia(t, "why", "--as", "10", "1", "--names", names).want(t, 0, "\nAS1   One\nAS10  Ten\n")
	dtia(t, "why", "--as", "10", "1", "--names", names, "--json").want(t, 0, `"10": "Ten"`+"\n", `"destination"`)
	dtia(t, "why", "--as", "10", "201").want(t, 1, "it is in region east", "dtia traceroute")
	dtia(t, "routes", "--as", "10", "--to", "301").want(t, 1, "it is in region south")
	dtia(t, "why", "--as", "10", "7").want(t, 1, "it is not in the graph")
	dtia(t, "link", "drain", "10@west", "10@east").want(t, 2, "cannot be drained alone")
	dtia(t, "node", "--config", "east.toml").want(t, 2, "admin_socket: ", "is in use")
	dtia(t, "doctor", "--config", "east.toml").
		want(t, 1, "another node holds", "AS10@west, not AS10@east", "Set admin_socket")
}
