// Package ingest holds what the readers of raw routing data share.
package ingest

import (
	"fmt"

	"github.com/dtia-routing/dtia/region"
)

// MaxDumpSize is the size in bytes of the largest dump, after decompression. A collector's table has some gigabytes.
const MaxDumpSize = 256 << 30

// Faults is what a reader passed over in one file.
type Faults struct {
	// Skipped counts the bad records.
	Skipped int `json:"bad_records"`
	// FirstSkipped says where the first was, and what was wrong with it.
	FirstSkipped string `json:"first_bad_record,omitempty"`
	// CutOff says where the file ends, if it ends early.
	CutOff string `json:"cut_off,omitempty"`
}

// Skip counts a bad record at a place such as "line 7".
func (f *Faults) Skip(unit string, at int64, cause error) {
	if f.Skipped == 0 {
		f.FirstSkipped = fmt.Sprintf("%s %d: %v", unit, at, cause)
	}
	f.Skipped++
}

// Warnings describes the faults of the file with that name.
func (f Faults) Warnings(name string) (warnings []string) {
	if f.Skipped > 0 {
		warnings = append(warnings,
			fmt.Sprintf("%s: bad records skipped: %d, the first at %s", name, f.Skipped, f.FirstSkipped))
	}
	if f.CutOff != "" {
		warnings = append(warnings,
			fmt.Sprintf("%s: the file is cut off %s; what comes before is used", name, f.CutOff))
	}
	return warnings
}

// ASTrans stands for a 4-byte AS number where only two bytes fit (RFC 6793).
const ASTrans region.ASN = 23456

// IsPlaceholder reports whether a number stands for no one AS in any network (RFC 6793, 7300 and 7607).
func IsPlaceholder(a region.ASN) bool { return a == 0 || a == ASTrans || a == 1<<16-1 || a == 1<<32-1 }

// IsPrivate reports whether a number is kept for private use or documentation, or is reserved by IANA.
func IsPrivate(a region.ASN) bool { return a >= 64496 && a <= 131071 || a >= 4_200_000_000 }
