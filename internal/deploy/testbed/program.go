package testbed

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// program is a dtia binary that the testbed runs.
type program struct {
	data    []byte
	machine string
	// first is the first copy made. The others are hard links to it.
	first string
}

const buildAdvice = "build one with 'CGO_ENABLED=0 GOOS=linux go build ./cmd/dtia' and name it with --binary"

// machineOf returns what 'uname -m' begins with on the hosts that run a program.
func machineOf(file *elf.File) string {
	if file.Machine == elf.EM_PPC64 && file.Data == elf.ELFDATA2LSB {
		return "ppc64le"
	}
	name, known := map[elf.Machine]string{
		elf.EM_X86_64: "x86_64", elf.EM_386: "i686", elf.EM_S390: "s390x",
	}[file.Machine]
	if !known {
		name = strings.ToLower(strings.TrimPrefix(file.Machine.String(), "EM_"))
	}
	return name
}

// readProgram reads a Linux binary, by default the running one.
func readProgram(path string, mustBeStatic bool) (p *program, err error) {
	if path == "" {
		if path, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	file, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("%s is not a Linux program; %s", path, buildAdvice)
	}
	if mustBeStatic && slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		return nil, fmt.Errorf("%s needs shared libraries, which an image from scratch lacks; %s", path, buildAdvice)
	}
	return &program{data: data, machine: machineOf(file)}, nil
}

// readPrograms returns the programs of each host, and under "" those of the containers.
func (t *Testbed) readPrograms(options Options) (map[string][]*program, error) {
	paths := options.Binaries
	if len(paths) == 0 {
		paths = []string{""}
	}
	if t.Kind == Compose && len(paths) > 1 {
		return nil, errors.New("the containers run on one machine, so name one --binary")
	}
	var shared []*program
	for _, path := range paths {
		p, err := readProgram(path, t.Kind == Compose)
		if err != nil {
			return nil, err
		}
		if at := slices.IndexFunc(shared, func(o *program) bool { return o.machine == p.machine }); at >= 0 {
			return nil, fmt.Errorf("%s and %s are both for %s; name one --binary for each architecture",
				paths[at], path, p.machine)
		}
		shared = append(shared, p)
	}
	programs := map[string][]*program{"": shared}
	if options.Inventory == nil {
		return programs, nil
	}
	byPath := map[string][]*program{"": shared}
	for _, h := range options.Inventory.Hosts {
		if byPath[h.Binary] == nil {
			p, err := readProgram(h.Binary, false)
			if err != nil {
				return nil, fmt.Errorf("%s: the binary of %s: %w", options.Inventory.path, h.Name, err)
			}
			byPath[h.Binary] = []*program{p}
		}
		programs[h.Name] = byPath[h.Binary]
	}
	return programs, nil
}

// otherPrograms begins the name of each program of a bundle but the first. Its machine follows.
const otherPrograms = binaryFile + "."

// installPrograms makes them the only programs of a bundle.
func installPrograms(bundle string, programs []*program) error {
	entries, err := os.ReadDir(bundle)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), otherPrograms) {
			err = errors.Join(err, os.Remove(filepath.Join(bundle, entry.Name())))
		}
	}
	err = errors.Join(err, programs[0].install(filepath.Join(bundle, binaryFile)))
	for _, p := range programs[1:] {
		err = errors.Join(err, p.install(filepath.Join(bundle, otherPrograms+p.machine)))
	}
	return err
}

func (p *program) install(path string) error {
	if p.first == "" {
		p.first = path
	} else if err := os.Remove(path); (err == nil || errors.Is(err, fs.ErrNotExist)) && os.Link(p.first, path) == nil {
		return nil
	}
	return writeFile(path, p.data, 0o755)
}
