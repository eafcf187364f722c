package main

import (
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
	examine("documents = ['2.signed']\ndistributors = ['"+freeAddress(t)+"']\n").want(t, 0, "no answer", "Check that it runs")
	n.base = strings.Replace(n.base, "listen =", "listen = '"+freeAddress(t)+"' #", 1)
	examine("documents = ['2.signed']\n").want(t, 0, "and its neighbours dial port")
	if _, err := os.Stat(n.dir + "/state"); err == nil {
		t.Error("the doctor made a state folder")
	}
	dtia(t, "doctor", "--config", n.config+".missing").want(t, 2, "no such file")
}
