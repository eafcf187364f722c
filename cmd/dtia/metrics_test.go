package main

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
)

func metricNames(text []byte) []string {
	return slices.Compact(
		slices.Sorted(slices.Values(regexp.MustCompile(`\bdtia_[a-z_]+`).FindAllString(string(text), -1))))
}

func TestMetricsAreAsDocumented(t *testing.T) {
	n, addresses := newLoneNode(t), []string{freeAddress(t), freeAddress(t)}
	n.configure(t, "documents = ['1.signed']\nmetrics = '"+addresses[0]+"'\n")
	startChild(t, nil, "node", "--config", n.config).awaitOutput(t, "node started")
	config := tempFile(t, "d.toml", "keys = ['"+filepath.Join(n.dir, "keys")+"']\nstate_dir = 's'\n"+
		"listen = '127.0.0.1:0'\nmetrics = '"+addresses[1]+"'\n")
	startChild(t, nil, "distributor", "--config", config).awaitOutput(t, "distributor started")
	var scraped []byte
	for _, address := range addresses {
		res, err := http.Get("http://" + address + "/metrics")
		fatalIf(t, err)
		body, err := io.ReadAll(res.Body)
		fatalIf(t, err)
		fatalIf(t, res.Body.Close())
		scraped = append(scraped, body...)
	}
	served := metricNames(scraped)
	manual, err := os.ReadFile("../../docs/node.md")
	fatalIf(t, err)
	if documented := metricNames(manual); !slices.Equal(documented, served) {
		t.Errorf("the manual lists %v, and the daemons serve %v", documented, served)
	}
	alerts, err := os.ReadFile("../../examples/prometheus/alerts.yml")
	fatalIf(t, err)
	for _, name := range metricNames(alerts) {
		if !slices.Contains(served, name) {
			t.Errorf("an alert uses %s, which is not served", name)
		}
	}
}
