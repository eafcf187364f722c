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

	"github.com/gofrs/flock"
	"github.com/google/renameio/v2"

	"github.com/dtia-routing/dtia/region"
)

// A state folder holds a file that names its format, and REGION/KIND/NUMBER-HASH.signed. An empty
// NUMBER-HASH.settled beside a document says that its conflict is settled.
const (
	lockFile         = "LOCK"
	formatFile       = "FORMAT"
	formatText       = "dtia-state 1"
	extension        = ".signed"
	settledExtension = ".settled"
)

// reservedNames are the files that nodes and distributors keep at the top of a state folder.
var reservedNames = []string{lockFile, formatFile, "drain.json"}

// Lock makes a state folder if need be, checks its format, and keeps other
// processes out of it until unlock is called or this one dies.
func Lock(dir string) (unlock func() error, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, lockFile))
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

// WriteFile replaces a file atomically, and returns once its name is on disk too. It makes the folder if need be.
func WriteFile(path string, data []byte) error {
	if err := makeDir(filepath.Dir(path)); err != nil {
		return err
	}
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

// regionDir returns the folder of a region's documents. A name that a file of the state folder has, in any case,
// gets an underscore before it, unless the folder exists already. No region's name begins with one.
func regionDir(stateDir, name string) string {
	dir := filepath.Join(stateDir, name)
	taken := slices.ContainsFunc(reservedNames, func(file string) bool { return strings.EqualFold(file, name) })
	if info, err := os.Stat(dir); taken && (err != nil || !info.IsDir()) {
		return filepath.Join(stateDir, "_"+name)
	}
	return dir
}

func fileName(v region.Version, extension string) string {
	return fmt.Sprintf("%d-%x%s", v.Sequence, v.Hash, extension)
}

// list returns the versions in a folder.
func list(dir string) (History, error) {
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var history History
	for _, file := range files {
		var e Entry
		sequence, hash, _ := strings.Cut(strings.TrimSuffix(file.Name(), extension), "-")
		e.Version.Sequence, _ = strconv.ParseUint(sequence, 10, 64)
		sum, _ := hex.DecodeString(hash)
		copy(e.Version.Hash[:], sum)
		// A file is a document only if its version formats back to its name.
		if info, err := file.Info(); err == nil && fileName(e.Version, extension) == file.Name() {
			_, errMark := os.Stat(filepath.Join(dir, fileName(e.Version, settledExtension)))
			e.Bytes, e.Stored, e.settled = info.Size(), info.ModTime(), errMark == nil
			history = append(history, e)
		}
	}
	return history.indexed(), nil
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
