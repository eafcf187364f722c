package batch

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/gofrs/flock"
)

// ErrOtherRun is the cause when a journal was begun with other inputs or flags, or by another build.
var ErrOtherRun = errors.New("is the journal of another run")

// Journal records results as they come. A nil Journal holds none and records none.
type Journal[Result any] struct {
	done   map[int]Result
	file   *os.File
	buffer *bufio.Writer
	lock   *flock.Flock
}

// Open begins a journal, or goes on with the one at path if it is of the same run and shard.
func Open[Run, Result any](path string, h Header[Run]) (*Journal[Result], error) {
	if h.Items > MaxItems {
		return nil, fmt.Errorf("a journal holds at most %d items", MaxItems)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a plain file, as a journal must be", path)
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	j := &Journal[Result]{file: file, buffer: bufio.NewWriter(file), lock: flock.New(path)}
	if err := resume(j, path, h); err != nil {
		return nil, errors.Join(err, j.Close())
	}
	return j, nil
}

func resume[Run, Result any](j *Journal[Result], path string, h Header[Run]) error {
	// Some file systems of clusters have no locks. That is no reason to refuse the work.
	if locked, err := j.lock.TryLock(); err == nil && !locked {
		return fmt.Errorf("another process is writing %s", path)
	}
	old, err := parse[Run, Result](j.file, path, h.Kind)
	if err != nil {
		return err
	}
	if old.size > 0 && (old.header.Fingerprint != h.Fingerprint || old.header.Shard != h.Shard) {
		return fmt.Errorf("%s %w, with another graph, shard, build or other flags; remove it or name another file",
			path, ErrOtherRun)
	}
	j.done = old.results
	if err := j.file.Truncate(old.size); err != nil || old.size > 0 {
		return err
	}
	h.Version = formatVersion
	return errors.Join(json.NewEncoder(j.buffer).Encode(h), j.Flush())
}

// Done returns an item's result, if the journal held it when it was opened. It is safe for concurrent use.
func (j *Journal[Result]) Done(item int) (result Result, ok bool) {
	if j != nil {
		result, ok = j.done[item]
	}
	return result, ok
}

// NumDone returns the number of results that the journal held when it was opened.
func (j *Journal[Result]) NumDone() int {
	if j == nil {
		return 0
	}
	return len(j.done)
}

// Add records a result, which survives the process once Flush has returned.
func (j *Journal[Result]) Add(item int, result Result) error {
	if j == nil {
		return nil
	}
	return json.NewEncoder(j.buffer).Encode(entry[Result]{&item, &result})
}

// Flush writes what has been added.
func (j *Journal[Result]) Flush() error {
	if j == nil {
		return nil
	}
	return j.buffer.Flush()
}

// Close flushes and closes the journal.
func (j *Journal[Result]) Close() error {
	if j == nil {
		return nil
	}
	return errors.Join(j.Flush(), j.file.Close(), j.lock.Close())
}
