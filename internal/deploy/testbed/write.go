package testbed

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"text/template"

	"github.com/google/renameio/v2"
)

//go:embed files
var files embed.FS

var templates = template.Must(template.ParseFS(files, "files/*.tmpl"))

// writeTemplate writes a file from the template of the same name.
func writeTemplate[T any](path string, mode fs.FileMode, data T) error {
	var text bytes.Buffer
	if err := templates.ExecuteTemplate(&text, filepath.Base(path)+".tmpl", data); err != nil {
		return err
	}
	return writeFile(path, text.Bytes(), mode)
}

// writeFile replaces a file atomically, unless it is as it should be.
func writeFile(path string, data []byte, mode fs.FileMode) error {
	if info, err := os.Stat(path); err == nil && info.Mode() == mode && info.Size() == int64(len(data)) {
		if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, data) {
			return nil
		}
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return renameio.WriteFile(path, data, mode, renameio.WithStaticPermissions(mode),
		renameio.WithTempDir(filepath.Dir(path)))
}

// digestOf returns a digest of the files at or under some paths. A missing one counts as empty.
func digestOf(paths ...string) (string, error) {
	digest := sha256.New()
	for _, root := range paths {
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := os.ReadFile(path)
			digest.Write(data)
			return err
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	return fmt.Sprintf("%.8x", digest.Sum(nil)), nil
}
