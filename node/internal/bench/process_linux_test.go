package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// BenchmarkNodeProcess starts dtia node from its stored graph, beside three live
// neighbours. It times the first answer about a route, and takes the peak of
// resident memory once the sessions are up and the node has been asked about many more.
func BenchmarkNodeProcess(b *testing.B) {
	w, binary := world(b), filepath.Join(b.TempDir(), "dtia")
	buildBinary(b, binary)
	for _, x := range w.all() {
		b.Run(x.String(), func(b *testing.B) { benchmarkProcess(b, binary, w.g, x) })
	}
}

func buildBinary(b *testing.B, path string) {
	build := exec.CommandContext(b.Context(), "go", "build", "-o", path, "../../../cmd/dtia")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	check(b, build.Run())
}

func benchmarkProcess(b *testing.B, binary string, g *region.Graph, x region.ASN) {
	active := []region.ASN{x}
	for n := range g.Neighbors(index(g, x)) {
		if len(active) <= 3 {
			active = append(active, g.ASN(n))
		}
	}
	r, dir := newLiveRegion(b, g, active), b.TempDir()
	graph := r.signed(1)
	check(b, r.conns[x].Close())
	for _, a := range active[1:] {
		r.start(r.config(a, graph))
	}
	path := filepath.Join(dir, "node.toml")
	config := fmt.Sprintf("asn = %d\nkeys = %q\nstate_dir = 'state'\nadmin_socket = 's'\nlisten = %q\n",
		x, r.keys, r.g.Header().Endpoints[x])
	client := adminnet.Target{Socket: filepath.Join(dir, "s")}.Node()
	run := func(config string) (serving time.Duration, peakKiB int) {
		check(b, os.WriteFile(path, []byte(config), 0o600))
		cmd := exec.CommandContext(b.Context(), binary, "node", "--config", path)
		serving = timed(1, func() {
			check(b, cmd.Start())
			await(b, "an answer", func() bool {
				_, err := client.Routes(b.Context(), &adminpb.RoutesRequest{To: uint32(active[1])})
				return err == nil
			})
		})
		await(b, "the sessions", func() bool {
			status := must(client.Status(b.Context(), &adminpb.StatusRequest{}))
			return status.GetLinksUp() == status.GetLinks()
		})
		must(client.Routes(b.Context(), &adminpb.RoutesRequest{Limit: 200}))
		_, peak, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid)))), "VmHWM:")
		must(fmt.Sscan(peak, &peakKiB))
		check(b, cmd.Process.Signal(syscall.SIGTERM))
		check(b, cmd.Wait())
		return serving, peakKiB
	}
	run(config + fmt.Sprintf("documents = [%q]\n", graph))
	var times []time.Duration
	most := 0
	for b.Loop() {
		for range 3 {
			serving, peak := run(config)
			times, most = append(times, serving), max(most, peak)
		}
	}
	b.ReportMetric(float64(quantile(times, 0.5)), "ns/op")
	b.ReportMetric(float64(most)/1024, "peak-MiB")
}
