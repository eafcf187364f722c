package web

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/web/timeline"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// fakeLab lists each step in its timeline. The step "hang" lasts until it is cancelled.
type fakeLab struct {
	state State
	steps timeline.Timeline
}

func (l *fakeLab) State(context.Context) (State, error) { return l.state, nil }
func (l *fakeLab) Timeline() *timeline.Timeline         { return &l.steps }
func (l *fakeLab) Scenario() string                     { return "heal\n" }
func (l *fakeLab) CarriesIP() bool                      { return true }
func (l *fakeLab) Flows() []Flow                        { return []Flow{{Step: "flow 2 3"}} }
func (l *fakeLab) StopFlows(context.Context) error      { return nil }

func (l *fakeLab) Routes(_ context.Context, from, to region.ASN) (*adminpb.RoutesResponse, error) {
	return &adminpb.RoutesResponse{From: uint32(from), Destinations: []*adminpb.Destination{{Asn: uint32(to)}}}, nil
}

func (l *fakeLab) Probe(_ context.Context, from, to region.ASN) (*adminpb.ProbeResponse, error) {
	return &adminpb.ProbeResponse{Path: []uint32{uint32(from), uint32(to)}}, nil
}

func (l *fakeLab) Step(ctx context.Context, line string) (*adminpb.RunResponse, error) {
	l.steps.Did(line)
	if line == "hang" {
		<-ctx.Done()
		return nil, errors.New("cancelled")
	}
	return &adminpb.RunResponse{SettleMs: 5}, nil
}

func graph(t *testing.T, text string) *region.Graph {
	t.Helper()
	g, err := region.Read(strings.NewReader(text), "test")
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// site is a running server, and the headers that a visitor sends to it.
type site struct {
	*Server
	t       *testing.T
	lab     *fakeLab
	base    string
	headers map[string]string
}

func serve(t *testing.T, control bool) site {
	t.Helper()
	server, err := Listen(":0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	lab := &fakeLab{state: State{Graph: graph(t, "1|2|p2c\n1|3|p2c\n")}}
	if control {
		server.Control(t.Context(), lab)
	} else {
		server.Show(t.Context(), lab)
	}
	base, key, _ := strings.Cut(server.URL(), "/#key=")
	return site{server, t, lab, strings.TrimSuffix(base, "/"), map[string]string{"Authorization": "Bearer " + key}}
}

// want sends "METHOD PATH [BODY]", and checks the status and a part of the answer, spaces aside.
func (s site) want(request string, status int, part string) http.Header {
	s.t.Helper()
	words := append(strings.SplitN(request, " ", 3), "")
	req, err := http.NewRequestWithContext(s.t.Context(), words[0], s.base+words[1], strings.NewReader(words[2]))
	if err != nil {
		s.t.Error(err)
		return nil
	}
	for name, value := range s.headers {
		req.Header.Set(name, value)
	}
	req.Host = s.headers["Host"]
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		s.t.Error(err)
		return nil
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	squeeze := strings.NewReplacer(" ", "").Replace
	if err != nil || res.StatusCode != status || !strings.Contains(squeeze(string(body)), squeeze(part)) {
		s.t.Errorf("%.60s with %v: got %d %.300q (%v), want %d %q",
			request, s.headers, res.StatusCode, body, err, status, part)
	}
	return res.Header
}

func TestRoutes(t *testing.T) {
	s := serve(t, true)
	s.want("GET /", 200, "<title>DTIA map")
	s.want("GET /api/picture", 200, `"links":[{"a":1,"b":2,"rel":"p2c","fault":""}`)
	s.want("GET /api/routes?from=AS2&to=3", 200, `"from":2,"destinations":[{"asn":3,"first_hops":[]`)
	s.want("GET /api/overview", 200, `"asns":[1,2,3],"tiers":[1,0,0]`)
	s.want("GET /api/find?text=as2", 200, `{"asn":2}`)
	s.want("GET /api/flows", 200, `{"flows":[{"step":"flow 2 3"`)
	s.want("POST /api/flows/stop", 200, `{"flows":`)
	s.want("POST /api/probe?from=2&to=3", 200, `"path":[2,3]`)
	s.want("POST /api/step down 1 2", 200, `"settle_ms":5`)
	s.want("GET /api/timeline?after=0", 200, `"revision":1,"entries":[{"id":1`)
	s.want("GET /api/timeline", 200, `"lab":true,"control":true`)
	s.want("GET /api/timeline/1", 200, `"title":"down 1 2"`)
	if h := s.want("GET /api/scenario", 200, "heal"); !strings.Contains(h.Get("Content-Disposition"), "map.scenario") {
		t.Errorf("the scenario is not a download: %v", h)
	}
}

func TestBadRequests(t *testing.T) {
	s := serve(t, true)
	for request, part := range map[string]string{
		"GET /api/picture?around=9":                                  "AS9 is not in the graph",
		"GET /api/picture?around=%3Cb%3E":                            "<b>",
		"GET /api/picture?with=x":                                    `"x"`,
		"GET /api/picture?with=" + strings.Repeat("1+", maxPinned+1): "at most 200",
		"GET /api/routes?from=1&to=9":                                "AS9 is not in the graph",
		"POST /api/probe?from=9&to=1":                                "AS9 is not in the graph",
		"GET /api/timeline/x":                                        "does not hold",
		"POST /api/step " + strings.Repeat("x", maxStep+1):           "at most 4096",
	} {
		if h := s.want(request, 400, part); !strings.HasPrefix(h.Get("Content-Type"), "text/plain") {
			t.Errorf("%.60s: the error is served as %s", request, h.Get("Content-Type"))
		}
	}
	s.want("GET /api/step", 404, "")
}

func TestReadOnlyPageChangesNothing(t *testing.T) {
	s := serve(t, false)
	s.headers["Authorization"] = "Bearer " + s.key
	s.want("GET /api/timeline", 200, `"lab":false,"control":false`)
	s.want("GET /api/routes?from=2&to=3", 200, `"from":2`)
	s.want("POST /api/step heal", 405, "")
	s.want("POST /api/probe?from=2&to=3", 405, "")
	s.want("POST /api/flows/stop", 405, "")
	s.want("GET /api/scenario", 404, "")
}

func TestStoppingFlowsNeedsTheKey(t *testing.T) {
	s := serve(t, true)
	delete(s.headers, "Authorization")
	s.want("POST /api/flows/stop", 403, "#key")
}

func TestCloseEndsAStepUnderWay(t *testing.T) {
	s := serve(t, true)
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		s.want("POST /api/step hang", 400, "cancelled")
	}()
	s.want("GET /api/timeline?after=0", 200, "hang")
	s.Close()
	<-answered
}

func TestPageLoadsNothingFromElsewhere(t *testing.T) {
	names, err := fs.Glob(files, "page/*")
	if err != nil || len(names) == 0 {
		t.Fatal(names, err)
	}
	forbidden := regexp.MustCompile(`https?://|innerHTML`)
	for _, name := range names {
		text, err := fs.ReadFile(files, name)
		found := forbidden.FindString(strings.ReplaceAll(string(text), "http://www.w3.org/2000/svg", ""))
		if err != nil || found != "" {
			t.Errorf("%s: found %q (%v)", name, found, err)
		}
	}
}
