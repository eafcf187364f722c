package graphdist

import (
	"fmt"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/transport/monitor"
)

func (d *Distributor) serveMetrics() error {
	stop, err := monitor.Daemon{Collect: d.collect, Healthy: d.ctx.Err, Ready: d.ready}.Serve(d.config.Metrics)
	if err == nil {
		d.cleanups = append(d.cleanups, func() error { stop(); return nil })
	}
	return err
}

func (d *Distributor) ready() error {
	for name, r := range d.regions {
		if r.store.Latest(graphsync.Graph) == nil {
			return fmt.Errorf("no graph of region %s has been published", name)
		}
	}
	return nil
}

func (d *Distributor) collect(sink monitor.Sink) {
	sink.Gauge("dtia_distributor_replicas", "Live distributors in the cluster, this one included.",
		float64(1+len(d.replica.Load().others())))
	monitor.Problems(sink, d.problems)
	monitor.Drops(sink, d.socket)
	for name, r := range d.regions {
		monitor.Region(sink, r.identity, r.store)
		latest, subscribers, behind := graphsync.VersionOf(r.store.Latest(graphsync.Graph)), r.subscriberList(), 0
		for _, s := range subscribers {
			if _, held := graphsync.FromProto(s.GetGraph()); held.Compare(latest) < 0 {
				behind++
			}
		}
		sink.Gauge("dtia_distributor_subscribers", "Nodes subscribed to this distributor.",
			float64(len(subscribers)), "region", name)
		sink.Gauge("dtia_distributor_subscribers_behind", "Subscribed nodes that do not hold the latest graph.",
			float64(behind), "region", name)
	}
}
