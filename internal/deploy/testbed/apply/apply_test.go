package apply

import (
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/region"
)

func generate(t *testing.T, inventory *testbed.Inventory) *testbed.Testbed {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("needs a Linux binary")
	}
	// The header of an ELF file with no segments will do for a program.
	self, err := os.ReadFile("/bin/sh")
	if err != nil {
		t.Fatal(err)
	}
	header, program := self[:64], filepath.Join(t.TempDir(), "dtia")
	clear(header[24:])
	g, err := region.Read(strings.NewReader("1|2|p2c\n1|3|p2c\n1|4|p2c\n1|5|p2c\n"), "graph")
	if err == nil {
		err = os.WriteFile(program, header, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	s, err := testbed.Generate(t.TempDir(), g, testbed.Options{Inventory: inventory, Binaries: []string{program}})
	if err != nil {
		t.Fatal(err)
	}
	return s.Testbed
}

func TestPlan(t *testing.T) {
	bed := generate(t, nil)
	c := &containerJob{job: &job{bed: bed}, digests: map[string]string{}}
	for _, s := range bed.Services() {
		c.digests[s.Name()] = "new"
	}
	if err := os.WriteFile(drainMark(bed, bed.Nodes[4]), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	w := c.plan(map[string]container{
		"distributor": {"d", "running"}, "as1": {"a", "running"}, "as2": {"b", "running"}, "as3": {"c", "exited"},
		"as5": {"e", "running"}, "as9": {"z", "running"},
	}, &record{Containers: map[string]string{"d": "old", "a": "new", "b": "old", "c": "new", "e": "new"}})
	n := bed.Nodes
	want := work{
		gone: []string{"as9"}, stale: []string{"z", "d", "c"},
		start: []testbed.Service{bed.Distributors[0], n[2], n[3]},
		// AS5 was drained by a run that was interrupted.
		restart: []testbed.Service{n[1], n[4]}, keep: n[:1],
	}
	if !reflect.DeepEqual(w, want) {
		t.Errorf("got %+v, want %+v", w, want)
	}
}

func TestARPWarning(t *testing.T) {
	// Four entries for each of five nodes, and two for each of four links.
	bed := generate(t, nil)
	if arpWarning(bed, 28) != "" || arpWarning(bed, 0) != "" || !strings.Contains(arpWarning(bed, 27), "about 28") {
		t.Errorf("with room for 27, the warning is %q", arpWarning(bed, 27))
	}
}

func TestStoredRecord(t *testing.T) {
	bed := &testbed.Testbed{Dir: t.TempDir()}
	const v1 = `{"format": 1, "keys": "00aa", "containers": {"3f2a": "77"}}`
	for text, good := range map[string]bool{v1: true, v1[:20]: false, `{"format": 2}`: false} {
		if err := os.WriteFile(filepath.Join(bed.Dir, recordFile), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		r, err := readRecord(bed)
		if (err == nil) != good || good && (r.Keys != "00aa" || r.Containers["3f2a"] != "77") {
			t.Errorf("%s gave %+v, %v", text, r, err)
		}
	}
}

const journal = "as10 1700000000.250000 north dtia[7]: node started\r\nas10      and more\nas10 -- Boot 1f --\n"

func TestParseJournal(t *testing.T) {
	at := time.Unix(1700000000, 250_000_000)
	want := Log{{at, "n", "as10", "node started"}, {at, "n", "as10", "and more"}}
	if got := parseJournal("n", journal); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzJournal(f *testing.F) {
	f.Add(journal)
	f.Fuzz(func(t *testing.T, text string) {
		if log := parseJournal("n", text); len(log) > strings.Count(text, "\n")+1 {
			t.Errorf("%q gave %v", text, log)
		}
	})
}
