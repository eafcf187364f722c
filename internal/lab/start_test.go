package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func TestAKilledLabsFolderIsRemovedByTheNext(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	running, killed := must(newTempDir()), must(newTempDir())
	// A lab that has only just made its folder, or one of an earlier release, has no lock file.
	unmarked, key := filepath.Join(os.TempDir(), tempPrefix+"1"), filepath.Join(killed.path, "key")
	if err := errors.Join(os.Mkdir(unmarked, 0o700), os.WriteFile(key, nil, 0o600), killed.lock.Close()); err != nil {
		t.Fatal(err)
	}
	next := must(newTempDir())
	for path, want := range map[string]bool{running.path: true, killed.path: false, unmarked: true, next.path: true} {
		if _, err := os.Stat(path); (err == nil) != want {
			t.Errorf("%s: %v, and it should exist: %v", path, err, want)
		}
	}
	if err := errors.Join(running.remove(), next.remove()); err != nil {
		t.Error(err)
	}
}

// stuck is a platform on which AS1 never hears AS2, and whose nodes stop only once release is closed.
type stuck struct {
	*local
	release chan struct{}
}

func (s stuck) Extend(t Topology) error {
	return errors.Join(s.local.Extend(t),
		s.SetLink(context.Background(), t.Homes[1], t.Homes[0], faultnet.Conditions{Cut: true}))
}

func (s stuck) Stop() error {
	<-s.release
	return s.local.Stop()
}

func newStuck() (*region.Graph, stuck) {
	return must(region.Read(strings.NewReader("1|2|-1\n"), "test")), stuck{newLocal(inMemory()), make(chan struct{})}
}

func TestAStartThatCannotEndShowsProgressAndGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, platform := newStuck()
		close(platform.release)
		var progress strings.Builder
		_, err := Start(t.Context(), g, Options{Platform: platform, Progress: &progress})
		for _, want := range []string{"gave up after starting 2 of 2 nodes", "AS1 has no session with AS2", "--hello"} {
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("the error lacks %q: %v", want, err)
			}
		}
		if !strings.HasPrefix(progress.String(), "started all 2 nodes") {
			t.Errorf("the progress was %q", &progress)
		}
	})
}

func TestALabStopsWhileItStartsEvenIfItsNodesHang(t *testing.T) {
	g, platform := newStuck()
	defer close(platform.release)
	dir := must(os.MkdirTemp("", "lab")) //nolint:usetesting // The path of a socket must be short.
	defer os.RemoveAll(dir)
	target := adminnet.Target{Socket: filepath.Join(dir, "s")}
	server, ended := Server{Listener: must(adminnet.Listen(target.Socket))}, make(chan error)
	go func() {
		ended <- server.Run(t.Context(), g, nil, Options{Platform: platform, StopWithin: time.Millisecond})
	}()
	must(target.Lab().Stop(t.Context(), &adminpb.StopRequest{}))
	if err := <-ended; !errors.Is(err, errStopped) {
		t.Errorf("the lab ended with %v", err)
	}
	if _, err := os.Stat(platform.dir.path); err == nil || adminnet.Answers(target.Socket) {
		t.Error("the lab left its keys or its socket")
	}
}
