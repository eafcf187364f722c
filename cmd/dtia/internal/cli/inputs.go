package cli

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/ingest"
)

// Opener returns an Opener whose progress through the files shows on standard error, and what ends that.
func Opener(cmd *cobra.Command, paths []string) (_ ingest.Opener, done func()) {
	const step = 1 << 20
	var size int64
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil || !info.Mode().IsRegular() {
			size = UnknownTotal * step
			break
		}
		size += info.Size()
	}
	meter, pending := NewMeter(cmd.ErrOrStderr(), int(size/step), "MiB read"), 0
	return ingest.Opener{Stdin: cmd.InOrStdin(), Progress: func(bytes int) {
		for pending += bytes; pending >= step; pending -= step {
			meter.Step()
		}
	}}, meter.Close
}

// ReadPrefixes reads prefix lists and dumps, with progress and warnings. Keep may be nil.
func ReadPrefixes(cmd *cobra.Command, paths []string, keep prefixmap.Filter) (*prefixmap.Map, error) {
	opener, done := Opener(cmd, paths)
	m, warnings, err := prefixmap.Read(opener, paths, keep)
	done()
	WarnAll(cmd, warnings)
	return m, err
}
