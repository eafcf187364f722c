package batch

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// stored is shard 2 of 2 in format version 1, as a crash left it.
const stored = `{"dtia_journal":1,"kind":"test","fingerprint":"f","shard":{"index":2,"count":2},"items":4,"run":"r"}
{"item":3,"result":30}
{"item":1,"resu`

func header(index int) Header[string] {
	return Header[string]{Kind: "test", Fingerprint: "f", Shard: Shard{index, 2}, Items: 4, Run: "r"}
}

func file(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "j")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestResumeAndMerge(t *testing.T) {
	paths := []string{file(t, ""), file(t, stored)}
	_, _, err := Merge[string, int](paths[1:], "test", nil)
	wantError(t, err, "1 of 4 results: shard 1/2 is missing")
	for i, path := range paths {
		j, err := Open[string, int](path, header(i+1))
		if err != nil || j.NumDone() != i {
			t.Fatalf("%d results, %v", j.NumDone(), err)
		}
		_, err = Open[string, int](path, header(i+1))
		wantError(t, err, "another process is writing")
		for item := range 4 {
			if _, done := j.Done(item); !done && header(i+1).Shard.Has(item) {
				err = j.Add(item, 10*item)
			}
		}
		if err = errors.Join(err, j.Close()); err != nil {
			t.Fatal(err)
		}
	}
	run, results, err := Merge[string, int](paths, "test", nil)
	if err != nil || run != "r" || !slices.Equal(results, []int{0, 10, 20, 30}) {
		t.Errorf("merged %q, %v, %v", run, results, err)
	}
	_, results, err = Merge[string](paths[:1], "test", func(r int) bool { return r == 0 })
	if err != nil || len(results) != 1 {
		t.Errorf("up to the last: %v, %v", results, err)
	}
	_, _, err = Merge[string, int](append(paths, file(t, strings.Replace(stored, `"f"`, `"g"`, 1))), "test", nil)
	wantError(t, err, "another run than")
}

func TestOtherFilesAreLeftAsTheyAre(t *testing.T) {
	for text, want := range map[string]string{
		"a,b\n":                                  "is not a journal",
		strings.Replace(stored, `"f"`, `"g"`, 1): "another run",
		strings.Replace(stored, `"test"`, `"other"`, 1):  `j:1: the journal is of a "other" run`,
		strings.Replace(stored, `:1,`, `:2,`, 1):         "j:1: the journal has format version 2",
		strings.Replace(stored, `t":2}`, `t":0}`, 1):     "j:1: the header is damaged",
		strings.Replace(stored, `item":3`, `item":2`, 1): "j:2: the line is damaged",
		stored + "\n": "j:3: the line is damaged",
	} {
		path := file(t, text)
		_, err := Open[string, int](path, header(2))
		wantError(t, err, want)
		if now, _ := os.ReadFile(path); string(now) != text {
			t.Errorf("%q became %q", text, now)
		}
	}
}

func TestShardFlag(t *testing.T) {
	var s Shard
	for _, text := range []string{"", "1", "0/4", "5/4", "-1/4", "1/0", "1/4/2", "1/1000001"} {
		wantError(t, s.Set(text), "write I/N")
	}
	if err := s.Set("3/4"); err != nil || s.String() != "3/4" || !s.Has(6) || s.Has(3) {
		t.Errorf("%v, %v", s, err)
	}
}

func FuzzJournal(f *testing.F) {
	f.Add(stored)
	f.Fuzz(func(t *testing.T, text string) {
		c, err := parse[string, int](strings.NewReader(text), "j", "test")
		if err == nil && (len(c.results) > c.header.Items || c.size != int64(strings.LastIndex(text, "\n")+1)) {
			t.Errorf("%+v", c)
		}
	})
}
