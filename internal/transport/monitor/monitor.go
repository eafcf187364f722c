// Package monitor serves a daemon's metrics, health and readiness over HTTP.
package monitor

import (
	"fmt"
	"net"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
)

// Daemon is what is watched. Each check returns nil or the reason against.
type Daemon struct {
	Collect        func(Sink)
	Healthy, Ready func() error
}

// Sink takes the values of one scrape. Labels are given as name, value, name, value.
type Sink chan<- prometheus.Metric

// Gauge reports a value that can fall.
func (s Sink) Gauge(name, help string, value float64, labels ...string) {
	s.put(prometheus.GaugeValue, name, help, value, labels)
}

// Counter reports a value that only rises.
func (s Sink) Counter(name, help string, value float64, labels ...string) {
	s.put(prometheus.CounterValue, name, help, value, labels)
}

func (s Sink) put(kind prometheus.ValueType, name, help string, value float64, labels []string) {
	constant := prometheus.Labels{}
	for i := 0; i+1 < len(labels); i += 2 {
		constant[labels[i]] = labels[i+1]
	}
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, constant), kind, value)
}

type collector func(Sink)

func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) { c(out) }

// Routes adds /metrics, /healthz and /readyz.
func (d Daemon) Routes(mux *http.ServeMux) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(d.Collect), collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	mux.Handle("GET /healthz", check(d.Healthy))
	mux.Handle("GET /readyz", check(d.Ready))
}

func check(test func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := test(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

// Serve serves Routes on a TCP address until stop is called. With no address it does nothing.
func (d Daemon) Serve(address string) (stop func(), err error) {
	if address == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	d.Routes(mux)
	return adminnet.Serve(listener, mux), nil
}
