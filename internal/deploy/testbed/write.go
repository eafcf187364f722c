package testbed

import (
	"bytes"
	"debug/elf"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"text/template"

	"github.com/google/renameio/v2"
)

//go:embed files
var files embed.FS

var templates = template.Must(template.ParseFS(files, "files/*"))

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

// program is the dtia binary that the testbed runs.
type program struct {
	data []byte
	// first is the first copy made. The others are hard links to it.
	first string
}

const buildAdvice = "build one with 'CGO_ENABLED=0 GOOS=linux go build ./cmd/dtia' and name it with --binary"

// readProgram reads a Linux binary, by default the running one.
func readProgram(path string, mustBeStatic bool) (p *program, err error) {
	if path == "" {
		if path, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	file, err := elf.Open(path)
	if errors.As(err, new(*fs.PathError)) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not a Linux program; %s", path, buildAdvice)
	}
	defer file.Close()
	if mustBeStatic && slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		return nil, fmt.Errorf("%s needs shared libraries, which an image from scratch lacks; %s", path, buildAdvice)
	}
	data, err := os.ReadFile(path)
	return &program{data: data}, err
}

func (p *program) install(path string) error {
	if p.first == "" {
		p.first = path
	} else if err := os.Remove(path); (err == nil || errors.Is(err, fs.ErrNotExist)) && os.Link(p.first, path) == nil {
		return nil
	}
	return writeFile(path, p.data, 0o755)
}
