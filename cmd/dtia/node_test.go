package main

import (
	"fmt"
	"os"
	"syscall"
	"testing"
)

func TestNodesAsProcesses(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the real clock")
	}
	t.Setenv("DTIA_RUNTIME_DIR", shortDir(t))
	t.Chdir(t.TempDir())
	write := func(name, format string, args ...any) {
		fatalIf(t, os.WriteFile(name, fmt.Appendf(nil, format, args...), 0o600))
	}
	dtia(t, "pki", "init", "--region", "test").want(t, 0)
	dtia(t, "pki", "init", "--region", "test", "--keys", "forger").want(t, 0)
	dtia(t, "pki", "issue", "1", "2", "3").want(t, 0)
	distributor, endpoints := freeAddress(t), "asn,endpoint\n"
	write("distributor.toml", "keys = ['keys']\nstate_dir = 'd'\nlisten = %q\n", distributor)
	d := startChild(t, nil, "distributor", "--config", "distributor.toml")
	nodes, configs := map[int]*child{}, map[int]string{}
	for a := 1; a <= 3; a++ {
		address := freeAddress(t)
		endpoints += fmt.Sprintf("%d,%s\n", a, address)
		configs[a] = fmt.Sprintf("asn = %d\nkeys = 'keys'\nstate_dir = 's%[1]d'\nlisten = %q\ndistributors = [%q]\n",
			a, address, distributor)
		write(fmt.Sprintf("%d.toml", a), "%s", configs[a])
		nodes[a] = startChild(t, nil, "node", "--config", fmt.Sprintf("%d.toml", a))
	}
	write("endpoints.csv", "%s", endpoints)
	write("v1.txt", "1|2|-1\n2|3|-1\n")
	write("v2.txt", "1|2|-1\n2|3|-1\n1|4|-1\n")
	d.awaitOutput(t, "distributor started")
	dtia(t, "graph", "publish", "v1.txt", "--endpoints", "endpoints.csv", "--distributor", distributor).
		want(t, 0, "Published version 1")
	awaitAnswer(t, "DELIVERED", "traceroute", "--as", "3", "1", "--json", "--timeout", "200ms")
	write("orgs.txt", "1||One|O||RIPE\n2||Two|O||RIPE\n")
	dtia(t, "traceroute", "--as", "3", "1", "--names", "orgs.txt").want(t, 0, "to AS1 (One):", "NAME", "  Two\n")
	awaitAnswer(t, "AS3 reaches AS1", "routes", "--as", "3", "--to", "1")
	dtia(t, "doctor", "--config", "3.toml").
		want(t, 0, "running on", "in session with AS2", "answers, with graph 1", "Nothing to mend")
	dtia(t, "link", "down", "3", "2").want(t, 2, "allow_faults")

	// Killed, AS3 misses version 2. It starts from its disk and gets it from AS2, with the distributor down.
	nodes[3].stop(syscall.SIGKILL)
	awaitAnswer(t, "2-3", "failures", "--config", "2.toml")
	dtia(t, "doctor", "--config", "2.toml", "--timeout", "200ms").
		want(t, 1, "neighbour AS3: no answer", "UDP to and from")
	dtia(t, "doctor", "--config", "3.toml").
		want(t, 0, "is the node or lab running?", "holds graph 1", "neighbour AS2: answers, with graph 1")
	dtia(t, "graph", "publish", "v2.txt", "--distributor", distributor).want(t, 0, "Published version 2")
	awaitAnswer(t, "version 2", "status", "--as", "2")
	if status := d.stop(syscall.SIGTERM); status != 0 {
		t.Errorf("the distributor exited with %d", status)
	}
	nodes[3] = startChild(t, nil, "node", "--config", "3.toml")
	nodes[3].awaitOutput(t, "installed graph 1")
	awaitAnswer(t, "AS3 reaches AS4", "routes", "--as", "3", "--to", "4")
	dtia(t, "status", "--as", "3").want(t, 0, "version 2", "none reached")

	dtia(t, "graph", "publish", "v1.txt", "--keys", "forger", "--sequence", "9", "-o", "forged.signed").want(t, 0)
	write("3.toml", "%sdocuments = ['forged.signed']\n", configs[3])
	fatalIf(t, nodes[3].cmd.Process.Signal(syscall.SIGHUP))
	nodes[3].awaitOutput(t, "forged.signed: refused the graph: signed by a key that is not trusted")

	dtia(t, "graph", "publish", "v1.txt", "--sequence", "1", "-o", "older.signed").want(t, 0)
	write("3.toml", "%sdocuments = ['older.signed']\n", configs[3])
	fatalIf(t, nodes[3].cmd.Process.Signal(syscall.SIGHUP))
	nodes[3].awaitOutput(t, "it is older than the one held")
	dtia(t, "status", "--as", "3").want(t, 0, "version 2")

	if status := nodes[3].stop(syscall.SIGTERM); status != 0 {
		t.Errorf("the node exited with %d", status)
	}
	nodes[2].awaitOutput(t, "link to AS3 is down: closed by the neighbour: shutting down")
	fatalIf(t, os.Rename("keys/as1.crt", "keys/as3.crt"))
	dtia(t, "node", "--config", "3.toml").want(t, 2, "the certificate is for AS1 in region test, not AS3")
	dtia(t, "doctor", "--config", "3.toml", "--json").want(t, 1, `"verdict": "fault"`, "dtia pki issue 3")
}
