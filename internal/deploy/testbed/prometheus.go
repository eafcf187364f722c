package testbed

import (
	"encoding/json"
	"fmt"
)

const targetsFile = "prometheus-targets.json"

// writeTargets lists the services that serve metrics, in the form of Prometheus's file_sd_configs.
func (t *Testbed) writeTargets() error {
	type group struct {
		Targets []string          `json:"targets"`
		Labels  map[string]string `json:"labels"`
	}
	groups := []group{}
	for _, s := range t.Services() {
		if s.MetricsPort == 0 {
			continue
		}
		// The prefix keeps these apart from the labels of the metrics themselves.
		labels := map[string]string{"dtia_service": s.Name()}
		if s.AS != 0 {
			labels["dtia_as"], labels["dtia_region"] = fmt.Sprintf("%d", s.AS), t.regionOf(s)
		}
		if s.Host != "" {
			labels["dtia_host"] = s.Host
		}
		groups = append(groups, group{[]string{hostPort(s.Address, s.MetricsPort)}, labels})
	}
	data, err := json.MarshalIndent(groups, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(t.path(targetsFile), append(data, '\n'), 0o644)
}
