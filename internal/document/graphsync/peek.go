package graphsync

import "path/filepath"

// Peek returns the newest intact document of a kind in a state folder, or nil.
// It takes no lock and writes nothing, so the folder may be in use or not exist.
func Peek(stateDir, regionName string, kind Kind) (*Document, error) {
	s := &Store{dir: filepath.Join(stateDir, regionName), region: regionName}
	entries, err := s.History(kind)
	for _, e := range entries {
		if d, err := s.load(kind, e); err == nil {
			return d, nil
		}
	}
	return nil, err
}
