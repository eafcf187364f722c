package graphsync

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"github.com/google/renameio/v2"

	"github.com/dtia-routing/dtia/region"
)

// A state folder holds a file that names its format, and REGION/KIND/SEQUENCE-HASH.signed.
const (
	formatFile = "FORMAT"
	formatText = "dtia-state 1"
	extension  = ".signed"
)

// Lock makes a state folder if need be, checks its format, and keeps other
// processes out of it until unlock is called or this one dies.
func Lock(dir string) (unlock func() error, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, "LOCK"))
	if locked, err := lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, fmt.Errorf("%s is in use by another node or distributor; give each a state folder of its own", dir)
	}
	path := filepath.Join(dir, formatFile)
	text, err := os.ReadFile(path)
	switch found := strings.TrimSpace(string(text)); {
	case errors.Is(err, fs.ErrNotExist):
		err = WriteFile(path, []byte(formatText+"\n"))
	case err == nil && found != formatText:
		err = fmt.Errorf("%s: the folder has format %.40q, and this release reads %q", path, found, formatText)
	}
	if err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	return lock.Unlock, nil
}

// WriteFile replaces a file atomically, and returns once its name is on disk too.
func WriteFile(path string, data []byte) error {
	if err := renameio.WriteFile(path, data, 0o600, renameio.WithTempDir(filepath.Dir(path))); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// makeDir makes a folder and its parents durably.
func makeDir(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeDir(filepath.Dir(path)); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

// Entry is one stored version.
type Entry struct {
	Version region.Version
	Bytes   int64
	Stored  time.Time
	path    string
}

func fileName(v region.Version) string { return fmt.Sprintf("%d-%x%s", v.Sequence, v.Hash, extension) }

// list returns the versions in a folder, newest first.
func list(dir string) ([]Entry, error) {
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var entries []Entry
	for _, file := range files {
		// Whatever does not give its own name back is no document.
		e := Entry{path: filepath.Join(dir, file.Name())}
		sequence, hash, _ := strings.Cut(strings.TrimSuffix(file.Name(), extension), "-")
		e.Version.Sequence, _ = strconv.ParseUint(sequence, 10, 64)
		sum, _ := hex.DecodeString(hash)
		copy(e.Version.Hash[:], sum)
		if info, err := file.Info(); err == nil && fileName(e.Version) == file.Name() {
			e.Bytes, e.Stored = info.Size(), info.ModTime()
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int { return b.Version.Compare(a.Version) })
	return entries, nil
}

// removeLeftovers deletes the temporary files of writes that a crash cut short.
func removeLeftovers(dir string) {
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		if strings.HasPrefix(file.Name(), ".") && strings.Contains(file.Name(), extension) {
			// One that stays does no harm.
			_ = os.Remove(filepath.Join(dir, file.Name()))
		}
	}
}
