package lab

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/gofrs/flock"
)

const tempPrefix, tempLock = "dtia-lab-", "LOCK"

// tempDir is the folder of a lab's keys and state. Its lock file exists only once it is locked, and is locked for as
// long as the lab's process lives. So a folder with an unlocked one was left by a lab that was killed.
type tempDir struct {
	path string
	lock *flock.Flock
}

// newTempDir also removes the folders that this user's killed labs have left.
func newTempDir() (*tempDir, error) {
	removeAbandoned()
	path, err := os.MkdirTemp("", tempPrefix)
	if err != nil {
		return nil, err
	}
	d := &tempDir{path, flock.New(filepath.Join(path, tempLock+".new"))}
	if err = d.lock.Lock(); err == nil {
		err = os.Rename(d.lock.Path(), filepath.Join(path, tempLock))
	}
	if err != nil {
		return nil, errors.Join(err, d.remove())
	}
	return d, nil
}

// remove deletes the lock file last, so that the next lab finishes a removal that failed or was cut short.
func (d *tempDir) remove() error {
	defer d.lock.Close()
	entries, err := os.ReadDir(d.path)
	for _, entry := range entries {
		if entry.Name() != tempLock {
			err = errors.Join(err, os.RemoveAll(filepath.Join(d.path, entry.Name())))
		}
	}
	if err != nil {
		return err
	}
	return os.RemoveAll(d.path)
}

// removeAbandoned passes over what it cannot remove, which is no reason not to start.
func removeAbandoned() {
	entries, _ := os.ReadDir(os.TempDir())
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), tempPrefix) || !entry.IsDir() {
			continue
		}
		if info, err := entry.Info(); err != nil || int(info.Sys().(*syscall.Stat_t).Uid) != os.Getuid() {
			continue
		}
		path := filepath.Join(os.TempDir(), entry.Name())
		d := tempDir{path, flock.New(filepath.Join(path, tempLock), flock.SetFlag(os.O_RDWR))}
		if locked, _ := d.lock.TryLock(); locked {
			_ = d.remove()
		}
	}
}
