package cli

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
)

// BuildInfo is what the Go toolchain recorded in the binary.
type BuildInfo struct {
	// Version is the module's tag or pseudo-version, or "(devel)".
	Version string `json:"version"`
	// Commit is empty unless the binary was built in a checkout.
	Commit   string `json:"commit"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// ReadBuildInfo returns the BuildInfo of the running binary.
func ReadBuildInfo() BuildInfo {
	info := BuildInfo{Version: "(devel)", Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	if build, ok := debug.ReadBuildInfo(); ok {
		info.Version = cmp.Or(build.Main.Version, info.Version)
		for _, setting := range build.Settings {
			if setting.Key == "vcs.revision" {
				info.Commit = setting.Value
			}
		}
	}
	return info
}

// Print writes one line.
func (i BuildInfo) Print(w io.Writer) { fmt.Fprintln(w, "dtia", i.Version, i.Go, i.Platform) }
