package adminnet

import (
	"io/fs"
	"os"

	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// Netns returns a client of a lab in namespaces. On any other socket its calls fail with the code unimplemented.
func (t Target) Netns() adminpbconnect.NetnsServiceClient {
	return adminpbconnect.NewNetnsServiceClient(t.client(), baseURL)
}

// RemoveStale removes a socket that a killed process left behind, and nothing else.
func RemoveStale(path string) {
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket && !Answers(path) {
		// If this fails, the next Listen tries again and reports it.
		_ = os.Remove(path)
	}
}
