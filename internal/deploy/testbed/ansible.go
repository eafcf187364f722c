package testbed

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// AnsibleFolder holds the inventory and the playbooks of a testbed on hosts.
const AnsibleFolder = "ansible"

// ansibleHost is a host as the template of Ansible's inventory sees it.
type ansibleHost struct {
	Name, User, Host string
	// Bundle is the digest of the archive, and Programs holds the host's by machine.
	Bundle   string
	Programs map[string]ansibleProgram
}

type ansibleProgram struct {
	File, Digest string
	machine      string
	info         fs.FileInfo
}

func newAnsibleHost(name, login string) ansibleHost {
	user, host, ok := strings.Cut(login, "@")
	if !ok {
		user, host = "", login
	}
	return ansibleHost{Name: name, User: user, Host: host, Programs: map[string]ansibleProgram{}}
}

// writeAnsible packs each bundle, and writes the inventory and the playbooks.
func (t *Testbed) writeAnsible() error {
	var inventory struct {
		SSHOptions     string
		Hosts, Retired map[string]ansibleHost
	}
	inventory.Hosts, inventory.Retired = map[string]ansibleHost{}, map[string]ansibleHost{}
	inventory.SSHOptions = strings.Join(t.sshOptions(quote), " ")
	for name, login := range t.Retired {
		inventory.Retired[name] = newAnsibleHost(name, login)
	}
	// The archives hold keys, so that of a host that has left must go.
	if err := os.RemoveAll(t.path(AnsibleFolder, "bundles")); err != nil {
		return err
	}
	var known []ansibleProgram
	for name, login := range t.logins() {
		h := newAnsibleHost(name, login)
		archive, programs, err := pack(t.path(hostsFolder, name))
		if err == nil {
			err = writeFile(t.path(AnsibleFolder, "bundles", name+".tar"), archive, 0o600)
		}
		if err != nil {
			return err
		}
		h.Bundle = fmt.Sprintf("%.8x", sha256.Sum256(archive))
		for _, file := range programs {
			p, err := describeProgram(t.path(hostsFolder, name, file), &known)
			if err != nil {
				return err
			}
			p.File = file
			h.Programs[p.machine] = p
		}
		inventory.Hosts[name] = h
	}
	err := writeTemplate(t.path(AnsibleFolder, "inventory.yml"), 0o644, inventory)
	playbooks, _ := files.ReadDir("files/" + AnsibleFolder) // It is embedded.
	for _, entry := range playbooks {
		text, _ := files.ReadFile("files/" + AnsibleFolder + "/" + entry.Name())
		err = errors.Join(err, writeFile(t.path(AnsibleFolder, entry.Name()), text, 0o644))
	}
	return err
}

// describeProgram reads a file only if it is no hard link to one that is known.
func describeProgram(path string, known *[]ansibleProgram) (p ansibleProgram, err error) {
	if p.info, err = os.Stat(path); err != nil {
		return p, err
	}
	if at := slices.IndexFunc(*known, func(o ansibleProgram) bool { return os.SameFile(o.info, p.info) }); at >= 0 {
		return (*known)[at], nil
	}
	file, err := elf.Open(path)
	if err != nil {
		return p, fmt.Errorf("%s is not a Linux program; generate the testbed again", path)
	}
	defer file.Close()
	p.machine = machineOf(file)
	p.Digest, err = digestOf(path)
	*known = append(*known, p)
	return p, err
}

// pack returns a bundle as a tar archive, whose bytes depend only on the files' names, modes and contents.
// It leaves out the state of services that ran in place, and the programs, whose names it returns.
func pack(bundle string) (archive []byte, programs []string, err error) {
	var buffer bytes.Buffer
	writer, folder := tar.NewWriter(&buffer), os.DirFS(bundle)
	err = fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && entry.Name() == stateFolder && strings.Count(path, "/") == 1:
			return fs.SkipDir
		case !entry.Type().IsRegular():
			return nil
		case path == binaryFile || strings.HasPrefix(path, otherPrograms):
			programs = append(programs, path)
			return nil
		}
		info, errInfo := entry.Info()
		data, errData := fs.ReadFile(folder, path)
		if err := errors.Join(errInfo, errData); err != nil {
			return err
		}
		header := &tar.Header{Name: path, Mode: int64(info.Mode().Perm()), Size: int64(len(data))}
		if err := writer.WriteHeader(header); err != nil {
			return err
		}
		_, err = writer.Write(data)
		return err
	})
	err = errors.Join(err, writer.Close())
	return buffer.Bytes(), programs, err
}

// EnsurePlaybooks writes the files for Ansible into a folder of an earlier release, which has none.
func (t *Testbed) EnsurePlaybooks() error {
	if _, err := os.Stat(t.path(AnsibleFolder, "inventory.yml")); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return t.writeHosts()
}
