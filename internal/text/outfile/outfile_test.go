package outfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFileIsReplacedWholeOrNotAtAll(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	for _, step := range []struct {
		text, want string
		err        error
	}{{"first", "first", nil}, {"half", "first", io.ErrShortWrite}, {"second", "second", nil}} {
		err := Write(path, nil, func(w io.Writer) error {
			_, err := io.WriteString(w, step.text)
			return errors.Join(err, step.err)
		})
		got, _ := os.ReadFile(path)
		if left, _ := os.ReadDir(dir); !errors.Is(err, step.err) || string(got) != step.want || len(left) != 1 {
			t.Errorf("writing %q left %q among %d files: %v", step.text, got, len(left), err)
		}
	}
	for bad, want := range map[string]string{
		path: "also an input", dir: "a folder", filepath.Join(dir, "no", "out"): "no such file",
	} {
		if err := Check(bad, path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", bad, err, want)
		}
	}
}
