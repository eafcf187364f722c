package node

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

func TestLookingGlassShowsWhatTheNodeKnows(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// AS2 never answers, and AS3 is passive.
	mute, err := net.ListenPacket("udp4", "127.0.0.1:0")
	check(err)
	defer mute.Close()
	g, err := region.Read(strings.NewReader("1|2|p2c\n1|3|p2c\n"), "test")
	check(err)
	h := g.Header()
	h.Region, h.Sequence, h.Endpoints = "test", 1, map[region.ASN]string{1: "127.0.0.1:1", 2: mute.LocalAddr().String()}
	g, err = g.WithHeader(h)
	check(err)
	dir := t.TempDir()
	keys, document := pki.Dir(filepath.Join(dir, "keys")), filepath.Join(dir, "graph.signed")
	check(keys.Init(h.Region))
	_, err = keys.IssueAll([]string{"1"}, time.Hour)
	check(err)
	key, err := keys.SigningKey()
	check(err)
	signed, err := region.Sign(g, key)
	check(err)
	check(os.WriteFile(document, signed.Bytes(), 0o600))
	log, err := os.Create(filepath.Join(dir, "log"))
	check(err)
	defer log.Close()

	n, err := Start(Config{
		ASN: 1, Keys: string(keys), StateDir: filepath.Join(dir, "state"), Listen: "127.0.0.1:0", Documents: []string{
			document,
		},
		LookingGlass: ":0", Timers: Timers{Grace: Duration(time.Millisecond)},
		Logger: slog.New(slog.NewTextHandler(log, nil)),
	})
	check(err)
	defer n.Close()
	logged, err := os.ReadFile(log.Name())
	check(err)
	url := regexp.MustCompile(`http://127\.0\.0\.1:\d+/`).Find(logged)
	want := func(path, pattern string) {
		t.Helper()
		res, err := http.Get(fmt.Sprintf("%sapi/%s", url, path))
		check(err)
		defer res.Body.Close()
		if body, err := io.ReadAll(res.Body); err != nil || !regexp.MustCompile(pattern).Match(body) {
			t.Fatalf("%s gave %s (%v), want %s", path, body, err, pattern)
		}
	}
	want("timeline?after=0", `"title":"AS1: installed graph 1.*"lab":false`)
	want("timeline?after=1", `"revision":2`)
	want("picture", `"self":1,.*"b":2,"rel":"p2c","fault":"down".*"b":3,"rel":"p2c","fault":""`)
	want("routes?from=1&to=3", `"first_hops": ?\[3\]`)
	want("routes?from=2&to=3", "routes of AS1 only")
}
