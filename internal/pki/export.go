package pki

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"
)

// Export copies what the host of a holder, such as as3333, needs. That is never
// the CA's key or the signing key.
func (d Dir) Export(holder string, to Dir) error {
	if err := os.MkdirAll(string(to), 0o700); err != nil {
		return err
	}
	names := []string{CAFile, SigningKeysFile, holder + ".key", holder + ".crt"}
	if holder == string(Distributor) {
		names = append(names, GossipKeyFile)
	}
	for _, name := range names {
		data, errRead := os.ReadFile(d.Path(name))
		info, errStat := os.Stat(d.Path(name))
		if err := errors.Join(errRead, errStat); err != nil {
			return err
		}
		mode := info.Mode().Perm()
		err := renameio.WriteFile(to.Path(name), data, mode, renameio.WithStaticPermissions(mode),
			renameio.WithTempDir(string(to)))
		if err != nil {
			return err
		}
	}
	return nil
}

// ExportAll gives the holder of each certificate a folder of its own under root, and returns the folders.
func (d Dir) ExportAll(certificates []string, root string) ([]string, error) {
	var folders []string
	for _, path := range certificates {
		holder := strings.TrimSuffix(filepath.Base(path), ".crt")
		folder := filepath.Join(root, holder)
		if err := d.Export(holder, Dir(folder)); err != nil {
			return nil, err
		}
		folders = append(folders, folder)
	}
	return folders, nil
}
