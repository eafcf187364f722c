package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/web/timeline"
	"github.com/dtia-routing/dtia/region"
)

const (
	maxWaiting = 256 // requests under way
	maxWorking = 2   // of them computing, so that visitors cannot starve a node
	maxPinned  = 200
	maxStep    = 4096 // bytes
	pollTime   = 20 * time.Second
)

// A call returns the JSON of its answer.
type call func(*http.Request) ([]byte, error)

func (s *Server) routes(mux *http.ServeMux) {
	mux.Handle("GET /api/timeline", s.answer(s.timeline))
	mux.Handle("GET /api/timeline/{id}", s.answer(s.inTurn(s.entry)))
	mux.Handle("GET /api/picture", s.answer(s.inTurn(s.picture)))
	mux.Handle("GET /api/overview", s.answer(s.inTurn(s.overview)))
	mux.Handle("GET /api/find", s.answer(s.inTurn(s.find)))
	mux.Handle("GET /api/routes", s.answer(s.inTurn(s.paths)))
	if s.lab != nil {
		mux.HandleFunc("GET /api/scenario", s.scenario)
		mux.Handle("POST /api/step", s.withKey(s.answer(s.step)))
		mux.Handle("POST /api/probe", s.withKey(s.answer(s.probe)))
	}
	if s.carrier() != nil {
		mux.Handle("GET /api/flows", s.answer(s.flows))
		mux.Handle("POST /api/flows/stop", s.withKey(s.answer(s.stopFlows)))
	}
}

func (s *Server) answer(c call) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		select {
		case s.waiting <- struct{}{}:
			defer func() { <-s.waiting }()
		default:
			http.Error(w, fmt.Sprintf("more than %d requests at once", maxWaiting), http.StatusTooManyRequests)
			return
		}
		body, err := c(r)
		if remote := new(connect.Error); errors.As(err, &remote) {
			err = errors.New(remote.Message())
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		// These fail only for a visitor who has gone.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(pollTime))
		_, _ = w.Write(body)
	}
}

func (s *Server) inTurn(c call) call {
	return func(r *http.Request) ([]byte, error) {
		select {
		case s.working <- struct{}{}:
			defer func() { <-s.working }()
			return c(r)
		case <-r.Context().Done():
			return nil, r.Context().Err()
		}
	}
}

func (s *Server) withKey(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !s.holdsKey(r) {
			http.Error(w, "to change the lab, open the whole address that it printed, with its #key",
				http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	}
}

type listing struct {
	Revision uint64             `json:"revision"`
	Entries  []timeline.Summary `json:"entries"`
	Lab      bool               `json:"lab"`
	Control  bool               `json:"control"`
	Flows    bool               `json:"flows"`
}

// timeline lists the entries. Given the revision that the page has, it waits for another.
func (s *Server) timeline(r *http.Request) ([]byte, error) {
	if known, err := strconv.ParseUint(r.FormValue("after"), 10, 64); err == nil {
		ctx, cancel := context.WithTimeout(r.Context(), pollTime)
		defer cancel()
		defer context.AfterFunc(s.ctx, cancel)()
		s.source.Timeline().Wait(ctx, known)
	}
	entries, revision := s.source.Timeline().List()
	return json.Marshal(listing{revision, entries, s.lab != nil, s.holdsKey(r), s.carrier() != nil})
}

func (s *Server) entry(r *http.Request) ([]byte, error) {
	id, _ := strconv.Atoi(r.PathValue("id")) // No entry has 0.
	detail, ok := s.source.Timeline().Detail(id)
	if !ok {
		return nil, errors.New("the timeline does not hold that event")
	}
	return json.Marshal(detail)
}

func (s *Server) picture(r *http.Request) ([]byte, error) {
	var around region.ASN
	var err error
	if text := r.FormValue("around"); text != "" {
		if around, err = region.ParseASN(text); err != nil {
			return nil, err
		}
	}
	var pinned []region.ASN
	for text := range strings.FieldsSeq(r.FormValue("with")) {
		if len(pinned) == maxPinned {
			return nil, fmt.Errorf("at most %d ASes can be added to a neighbourhood", maxPinned)
		}
		a, err := region.ParseASN(text)
		if err != nil {
			return nil, err
		}
		pinned = append(pinned, a)
	}
	state, err := s.source.State(r.Context())
	if err != nil {
		return nil, err
	}
	p, err := draw(state, s.Names, around, pinned)
	if err != nil {
		return nil, err
	}
	return json.Marshal(p)
}

func (s *Server) overview(r *http.Request) ([]byte, error) {
	state, err := s.source.State(r.Context())
	if err != nil {
		return nil, err
	}
	o, err := drawOverview(state, s.Names)
	if err != nil {
		return nil, err
	}
	return json.Marshal(o)
}

func (s *Server) find(r *http.Request) ([]byte, error) {
	state, err := s.source.State(r.Context())
	if err != nil {
		return nil, err
	}
	a, err := find(state.Graph, s.Names, r.FormValue("text"))
	if err != nil {
		return nil, err
	}
	return json.Marshal(map[string]region.ASN{"asn": a})
}

func (s *Server) paths(r *http.Request) ([]byte, error) {
	from, to, err := s.ends(r)
	if err != nil {
		return nil, err
	}
	return marshal(s.source.Routes(r.Context(), from, to))
}

func (s *Server) probe(r *http.Request) ([]byte, error) {
	from, to, err := s.ends(r)
	if err != nil {
		return nil, err
	}
	return marshal(s.lab.Probe(r.Context(), from, to))
}

// ends reads a source and a destination, both in the graph.
func (s *Server) ends(r *http.Request) (from, to region.ASN, err error) {
	state, err := s.source.State(r.Context())
	if err != nil {
		return 0, 0, err
	}
	var ends [2]region.ASN
	for i, name := range []string{"from", "to"} {
		if ends[i], err = region.ParseASN(r.URL.Query().Get(name)); err != nil {
			return 0, 0, err
		}
		if !state.Graph.Has(ends[i]) {
			return 0, 0, fmt.Errorf("%v is not in the graph", ends[i])
		}
	}
	return ends[0], ends[1], nil
}

// step does the scenario step that is the request's body.
func (s *Server) step(r *http.Request) ([]byte, error) {
	line, err := io.ReadAll(io.LimitReader(r.Body, maxStep+1))
	if err != nil {
		return nil, err
	}
	if len(line) > maxStep {
		return nil, fmt.Errorf("a step is at most %d bytes long", maxStep)
	}
	return marshal(s.lab.Step(s.ctx, string(line)))
}

func (s *Server) scenario(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="map.scenario"`)
	fmt.Fprint(w, s.lab.Scenario())
}

func marshal(m proto.Message, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(m)
}
