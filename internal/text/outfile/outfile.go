// Package outfile writes the files that commands leave for users.
package outfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
)

// Check returns an error unless path can be written and is none of the inputs.
// A command calls it before long work. The paths "" and "-" always pass.
func Check(path string, inputs ...string) error {
	if path == "" || path == "-" {
		return nil
	}
	if info, err := os.Stat(path); err == nil {
		if info.IsDir() {
			return fmt.Errorf("cannot write %s: it is a folder", path)
		}
		for _, input := range inputs {
			if in, err := os.Stat(input); err == nil && os.SameFile(in, info) {
				return fmt.Errorf("will not write %s: it is also an input", path)
			}
		}
		if !info.Mode().IsRegular() {
			return nil
		}
	}
	f, err := pending(path)
	if err != nil {
		return explain(path, err)
	}
	return f.Cleanup()
}

// Write replaces the file at path, whole or not at all. The path "-" is stdout,
// and with "" nothing is written. A pipe or device is written in place.
func Write(path string, stdout io.Writer, content func(io.Writer) error) error {
	switch path {
	case "":
		return nil
	case "-":
		return content(stdout)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err == nil {
			err = errors.Join(content(f), f.Close())
		}
		return explain(path, err)
	}
	f, err := pending(path)
	if err != nil {
		return explain(path, err)
	}
	if err = content(f); err == nil {
		err = f.CloseAtomicallyReplace()
	}
	return explain(path, errors.Join(err, f.Cleanup()))
}

func pending(path string) (*renameio.PendingFile, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return renameio.NewPendingFile(path, renameio.WithTempDir(filepath.Dir(path)),
		renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
}

// explain names the user's path in place of the temporary one.
func explain(path string, err error) error {
	if err == nil {
		return nil
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
