package remote

import (
	"bytes"
	"context"
	"errors"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// fakeNode has a link to AS1 that works unless the node is drained or broken, and one to AS2 that never does.
type fakeNode struct {
	adminpbconnect.NodeServiceClient
	drained, broken bool
	steps           []string
}

func (f *fakeNode) Status(context.Context, *adminpb.StatusRequest) (*adminpb.StatusResponse, error) {
	return &adminpb.StatusResponse{Drained: f.drained}, nil
}

func (f *fakeNode) Neighbors(context.Context, *adminpb.NeighborsRequest) (*adminpb.NeighborsResponse, error) {
	state := adminpb.LinkState_LINK_STATE_UP
	if f.drained || f.broken {
		state = adminpb.LinkState_LINK_STATE_DOWN
	}
	return &adminpb.NeighborsResponse{
		Neighbors: []*adminpb.Neighbor{{Asn: 1, State: state}, {Asn: 2, State: adminpb.LinkState_LINK_STATE_DOWN}},
	}, nil
}

func (f *fakeNode) Drain(_ context.Context, req *adminpb.DrainRequest) (*adminpb.DrainResponse, error) {
	f.drained = req.GetDrained()
	f.steps = append(f.steps, map[bool]string{true: "drain", false: "undrain"}[f.drained])
	return &adminpb.DrainResponse{}, nil
}

func TestRestart(t *testing.T) {
	f, mark, interrupted := new(fakeNode), filepath.Join(t.TempDir(), "mark"), errors.New("interrupted")
	try := func(want string, effect func() error) error {
		t.Helper()
		f.steps = nil
		err := Restart(t.Context(), f, mark, 0, func() error {
			f.steps = append(f.steps, "restart")
			return effect()
		})
		if got := strings.Join(f.steps, " "); got != want {
			t.Errorf("it did %q, want %q", got, want)
		}
		return err
	}
	fine := func() error { return nil }
	if err := try("drain restart", func() error { return interrupted }); !errors.Is(err, interrupted) {
		t.Errorf("a failed restart gave %v", err)
	}
	if err := errors.Join(try("restart undrain", fine), try("drain restart undrain", fine)); err != nil {
		t.Error(err)
	}
	f.drained = true // by the operator
	if err := try("restart", fine); err != nil {
		t.Error(err)
	}
	f.drained = false
	err := try("drain restart undrain", func() error { f.broken = true; return nil })
	if err == nil || !strings.Contains(err.Error(), "link to AS1") {
		t.Errorf("a link that stays down gave %v", err)
	}
}

func FuzzFrame(f *testing.F) {
	var frame bytes.Buffer
	if err := writeFrame(&frame, netip.MustParseAddrPort("100.64.0.1:7"), []byte("payload")); err != nil {
		f.Fatal(err)
	}
	f.Add(frame.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		var again bytes.Buffer
		payload := make([]byte, 100)
		n, at, err := readFrame(bytes.NewReader(data), payload)
		if err == nil && (writeFrame(&again, at, payload[:n]) != nil || !bytes.HasPrefix(data, again.Bytes())) {
			t.Errorf("%x came back as %x", data, again.Bytes())
		}
	})
}
